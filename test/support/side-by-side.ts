import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe } from 'vitest';

/** As `maxConcurrency` in vitest.config.ts. */
const MAX_SIDE_BY_SIDE = 10;

/**
 * A block of tests that share nothing and mostly wait, run all at once. They also end together, since
 * clean-ups share one stack, and the first to end would otherwise stop the programs of the others.
 */
export function sideBySide(title, define) {
  describe(title, () => {
    let [started, ended] = [0, 0];
    beforeEach(() => {
      if (++started > MAX_SIDE_BY_SIDE) throw new Error('too many tests to run side by side');
    });
    afterEach(async () => {
      ended++;
      while (ended < started) await sleep(25);
    });
    // Nested, or it would run beside the next such block too.
    describe.concurrent('side by side', define);
  });
}
