/** Between the nodes of a cluster. */
const CLOCK_SKEW_MS = 10 * 60_000;

/** What began in the future was made before the clock was set back, and would last that much longer. */
export function isCurrent(from: number, until: number): boolean {
  const now = Date.now();
  return from - CLOCK_SKEW_MS <= now && now < until;
}
