// Transfers in which every byte belongs to one stream and one place in it.
import { createCipheriv, createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const STALL_MS = 300;
/** Writes from a few bytes to several packets, so that reads end at all sorts of places. */
const WRITE_SIZES = [7, 100_003, 1400, 32_768, 250_001, 16_385, 61];

/** Returns the function that gives the next bytes of the pattern called `name`. */
function pattern(name) {
  const seed = createHash('sha256').update(name).digest();
  const cipher = createCipheriv('aes-128-ctr', seed.subarray(0, 16), seed.subarray(16));
  return (count) => cipher.update(Buffer.alloc(count));
}

export async function writePattern(stream, name, size, writeSizes = WRITE_SIZES) {
  const next = pattern(name);
  for (let sent = 0, turn = 0; sent < size && !stream.destroyed; turn++) {
    const bytes = next(Math.min(size - sent, writeSizes[turn % writeSizes.length]));
    sent += bytes.length;
    await new Promise((resolve) => stream.write(bytes, resolve));
  }
}

/**
 * Reads until `size` bytes have come or the stream ends. Resolves to how many came, or to where the
 * first foreign byte was. `onProgress` is told each new count.
 */
export function checkPattern(stream, name, size, { stalls = false, onProgress = undefined } = {}) {
  const next = pattern(name);
  let count = 0;
  return new Promise((resolve) => {
    const onData = (bytes) => {
      if (!bytes.equals(next(bytes.length))) resolve(`foreign bytes after ${count}`);
      count += bytes.length;
      onProgress?.(count);
      if (count >= size) resolve(count);
    };
    stream.on('end', () => resolve(count)).on('close', () => resolve(count));
    void sleep(stalls ? STALL_MS : 0).then(() => stream.on('data', onData).resume());
  });
}

/** The number with which a transfer names itself to its destination. */
export async function readNumber(socket) {
  for (;;) {
    const bytes = socket.read(2);
    if (bytes) return bytes.readUInt16BE();
    await new Promise((resolve) => socket.once('readable', resolve));
  }
}
