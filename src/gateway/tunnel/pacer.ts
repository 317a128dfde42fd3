// Paces all token buckets of the process, with one timer that runs only while one of them waits.

/** How often waiting connections are served. Traffic is smooth down to this scale. */
const TICK_MS = 10;
/** A turn costs about the same CPU whatever its size, so a crowd gets longer turns, not more. */
const TURNS_PER_MS = 10;
const LONGEST_TURN_MS = 200;
/** Long enough for every busy connection to take a turn. */
const CROWD_PERIOD_MS = 1000;

let sleepers: { dueAt: number; wake: () => void }[] = [];
/** Who took turns in this period, and how many did in the one before. */
let crowd = { endsAt: 0, members: new WeakSet<object>(), size: 0, sizeBefore: 0 };

/** How much of its rate `taker` should move in this turn. */
export function turnMs(taker: object, now: number): number {
  if (now >= crowd.endsAt) {
    const sizeBefore = now < crowd.endsAt + CROWD_PERIOD_MS ? crowd.size : 0;
    crowd = { endsAt: now + CROWD_PERIOD_MS, members: new WeakSet(), size: 0, sizeBefore };
  }
  if (!crowd.members.has(taker)) {
    crowd.members.add(taker);
    crowd.size++;
  }
  const size = Math.max(crowd.size, crowd.sizeBefore);
  return Math.min(LONGEST_TURN_MS, Math.max(TICK_MS, size / TURNS_PER_MS));
}

/** Calls back on the first tick after `delayMs`, or sooner if that is long: limits can change. */
export function wakeAfter(delayMs: number, wake: () => void): void {
  const dueAt = performance.now() + Math.min(delayMs, LONGEST_TURN_MS);
  if (sleepers.push({ dueAt, wake }) === 1) setTimeout(tick, TICK_MS);
}

function tick(): void {
  const now = performance.now();
  const due = sleepers.filter(({ dueAt }) => dueAt <= now);
  sleepers = sleepers.filter(({ dueAt }) => dueAt > now);
  if (sleepers.length > 0) setTimeout(tick, TICK_MS);
  for (const { wake } of due) wake();
}
