// The slab in which every connection builds its outgoing packets. It holds one link's packets at a
// time, and they are written once: when the current task ends, or when the slab is needed.
import { BATCH_SIZE, type Link } from './link.ts';

/** Leaves room for the framing of a whole batch of data, and for the largest packet. */
const slab = Buffer.allocUnsafeSlow(BATCH_SIZE + 64 * 1024);
let owner: Link | undefined;
let used = 0;
let flushScheduled = false;

/** Space for one packet. It holds stale bytes: overwrite all of it, then call `commit`. */
export function reserve(link: Link, size: number): Buffer {
  if (size > slab.length) throw new RangeError(`a packet of ${size} bytes is too large to send`);
  if (owner !== link || used + size > slab.length) flush();
  owner = link;
  return slab.subarray(used, used + size);
}

/** A separate step, so that a packet whose sealing failed is never sent. */
export function commit(packet: Buffer): void {
  used += packet.length;
  if (flushScheduled) return;
  flushScheduled = true;
  process.nextTick(scheduledFlush);
}

/** For bytes that are no packet. */
export function append(link: Link, bytes: Buffer): void {
  const space = reserve(link, bytes.length);
  space.set(bytes);
  commit(space);
}

export function flush(): void {
  const [link, size] = [owner, used];
  owner = undefined;
  used = 0;
  if (size > 0) link?.write([slab.subarray(0, size)]);
}

function scheduledFlush(): void {
  flushScheduled = false;
  flush();
}
