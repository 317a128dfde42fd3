/** What `work` returns, or nothing if it throws exactly the documented type of error. */
export function unlessRefused(type, work) {
  try {
    return work();
  } catch (error) {
    if (type === Error ? error.constructor === Error : error instanceof type) return undefined;
    throw error;
  }
}

/** What stands between these is repeated, to show code whose time grows faster than its input. */
export const repeated = (text) => `\x01${text}\x02`;
const STRETCHED_LENGTH = 60_000;

/** Nothing if no part of the text is marked. */
export function stretched(text) {
  const [start, end] = [text.indexOf('\x01'), text.indexOf('\x02')];
  if (start < 0 || end < start + 2) return undefined;
  const middle = ''.padEnd(STRETCHED_LENGTH, text.slice(start + 1, end));
  return text.slice(0, start) + middle + text.slice(end + 1);
}

/** Cuts `bytes` into reads whose sizes, mostly small, follow from `seed`. */
export function* reads(bytes, seed) {
  for (let at = 0, state = seed; at < bytes.length; ) {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    const size = 1 + ((state >>> 8) % 2 ** (state >>> 29)) + (at >> 6);
    yield Buffer.from(bytes.subarray(at, at + size));
    at += size;
  }
}
