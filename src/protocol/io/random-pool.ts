import { randomFillSync } from 'node:crypto';

/** Drawn in bulk, because one call for random bytes costs as much as sealing a small packet. */
const pool = Buffer.allocUnsafeSlow(4096);
let used = pool.length;

/** For a few bytes that are no secret, such as padding: they stay in the pool afterwards. */
export function fillRandomly(target: Buffer, offset = 0, count = target.length - offset): Buffer {
  if (count > pool.length) return randomFillSync(target, offset, count);
  if (used + count > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  used += pool.copy(target, offset, used, used + count);
  return target;
}
