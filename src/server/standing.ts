import type { Rank } from '../protocol/scheduling/ranking.ts';

const STRIKE_MEMORY_MS = 60_000;
const LOGIN_MEMORY_MS = 24 * 3600 * 1000;
/** Of each of the two periods that are remembered. */
const MAX_KEYS = 50_000;
/** The strikes that an address may have, after a login from it, before it counts as a stranger's. */
const TRUST = 8;

export const isTrusted = (rank: Rank | undefined): boolean => (rank?.strikes ?? 0) < 0;

/** The /24 of an IPv4 address, or the /32 of an IPv6 /48: what one party may well have. */
const networkOf = (group: string) => group.replace(/\.\d+$|:\w+::\/48$/, '/network');

/** Counts that are forgotten after one to two periods, and sooner if there are too many. */
class RecentCounts {
  readonly #periodMs: number;
  #current = new Map<string, number>();
  #previous = new Map<string, number>();
  #periodStart = -Infinity;

  constructor(periodMs: number) {
    this.#periodMs = periodMs;
  }

  get(key: string, now: number): number {
    const age = now - this.#periodStart;
    if (age >= this.#periodMs || this.#current.size >= MAX_KEYS) {
      this.#previous = age < 2 * this.#periodMs ? this.#current : new Map();
      this.#current = new Map();
      this.#periodStart = now;
    }
    return (this.#current.get(key) ?? 0) + (this.#previous.get(key) ?? 0);
  }

  /** Returns the count as it was. */
  increase(key: string, now: number): number {
    const before = this.get(key, now);
    this.#current.set(key, (this.#current.get(key) ?? 0) + 1);
    return before;
  }

  /** Takes back the latest increase that is still remembered. */
  decrease(key: string): void {
    const counts = this.#current.has(key) ? this.#current : this.#previous;
    const count = counts.get(key) ?? 0;
    if (count > 1) counts.set(key, count - 1);
    else counts.delete(key);
  }
}

/**
 * Tells likely users from a flood before either has proven anything. A connection is a strike
 * against its address and its network until it logs in. This only orders work, and refuses nobody.
 */
export class Standing {
  readonly #strikes = new RecentCounts(STRIKE_MEMORY_MS);
  readonly #logins = new RecentCounts(LOGIN_MEMORY_MS);

  /** `group` is that of `addressGroup`. */
  noteArrival(group: string, now = performance.now()): Rank {
    const own = this.#strikes.increase(group, now);
    const neighbours = this.#strikes.increase(networkOf(group), now);
    const isKnown = this.#logins.get(group, now) > 0;
    return { strikes: isKnown ? own - TRUST : own + neighbours, since: now };
  }

  noteLogin(group: string, now = performance.now()): void {
    this.#strikes.decrease(group);
    this.#strikes.decrease(networkOf(group));
    this.#logins.increase(group, now);
  }
}
