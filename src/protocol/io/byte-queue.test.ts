import { expect, onTestFinished, test, vi } from 'vitest';
import { LendingQueue } from './byte-queue.ts';

const PACKET = Buffer.alloc(32 * 1024);

/** The memory that this many queues use while they all hold a packet. */
function blocksOfCrowd(size) {
  const blocks = new Set();
  const queues = Array.from({ length: size }, () => new LendingQueue());
  for (const queue of queues) queue.push(PACKET);
  for (const queue of queues) queue.lend(Infinity, ([chunk]) => blocks.add(chunk.buffer));
  return blocks;
}

test('a crowd gets its blocks again, and most are let go soon after', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const first = blocksOfCrowd(1000);
  const reused = () => [...blocksOfCrowd(1000)].filter((block) => first.has(block)).length;
  expect(reused()).toBe(1000);
  vi.runAllTimers();
  expect(reused()).toBe(256);
});
