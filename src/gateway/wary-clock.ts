/** How far the date is from the steady clock. It changes when the machine's clock is set. */
export const clockOffset = (): number => Date.now() - performance.now();

/** A clock for what cannot be undone: it follows the date, but no jump forward since it was made. */
export function waryClock(): () => number {
  const firstOffset = clockOffset();
  return () => Math.min(Date.now(), Math.round(firstOffset + performance.now()));
}
