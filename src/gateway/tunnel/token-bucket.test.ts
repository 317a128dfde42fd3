// On a simulated clock, so that accuracy can be asserted on any machine. The benchmark has the real one.
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { Flow } from '../../protocol/channels/flow.ts';
import { Lane } from '../../protocol/channels/lane.ts';
import { TokenBucket } from './token-bucket.ts';

const READ = Buffer.alloc(16 * 1024 + 1);

// One clock for all, since the pacer remembers the time.
beforeAll(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'performance'], loopLimit: 1e6 });
});
afterEach(() => {
  for (const source of sources.splice(0)) source.stop();
  vi.advanceTimersByTime(2000);
});
afterAll(() => vi.useRealTimers());

const sources = [];

/** Always has more, and offers it `chunk` by `chunk`, as a socket or a client's window would. */
class BusySource extends Flow {
  moved = 0;
  capacity = Infinity;

  constructor(lane, chunk = READ) {
    super(lane);
    this.chunk = chunk;
    sources.push(this);
    this.emptied();
  }

  deliver(_chunks, _stream, size) {
    this.moved += size;
  }

  emptied() {
    while (this.isEmpty && this.chunk) this.push([this.chunk], 'data');
  }

  stop() {
    this.chunk = undefined;
    this.discard();
  }
}

function laneAt(mbps, count = () => {}) {
  const bucket = new TokenBucket(typeof mbps === 'function' ? mbps : () => mbps, count);
  return new Lane({ isBlocked: () => false, fail: expect.unreachable }, bucket);
}

/** What each source moves in the next `ms`, as a share of the limit. */
function sharesOver(ms, mbps, ...flows) {
  const before = flows.map((flow) => flow.moved);
  vi.advanceTimersByTime(ms);
  return flows.map((flow, index) => (flow.moved - before[index]) / (mbps * 125 * ms));
}

const expectNear = (actual, expected, tolerance) =>
  expect(Math.abs(actual / expected - 1)).toBeLessThan(tolerance);

describe.each([0.5, 2.5, 20, 200])('at %d Mbit/s', (mbps) => {
  test.each([READ.length, 300_000])(
    'the rate holds from the first second, and smoothly (pieces of %i)',
    (size) => {
      const lane = laneAt(mbps);
      vi.advanceTimersByTime(60_000);
      const source = new BusySource(lane, Buffer.alloc(size));
      vi.advanceTimersByTime(1000);
      expectNear(source.moved, mbps * 125_000, 0.05);
      for (let slice = 0; slice < 8; slice++) expectNear(sharesOver(250, mbps, source)[0], 1, 0.1);
      expectNear(sharesOver(2000, mbps, source)[0], 1, 0.01);
    },
  );

  test('channels share it equally, also with one that comes late', () => {
    const lane = laneAt(mbps);
    const early = [new BusySource(lane), new BusySource(lane), new BusySource(lane)];
    vi.advanceTimersByTime(500);
    for (const share of sharesOver(3000, mbps, ...early, new BusySource(lane)))
      expectNear(share, 1 / 4, 0.05);
  });
});

/** Without a lane: the simulated clock is slow with thousands of immediates. */
function greedyTaker(mbps) {
  const taker = { moved: 0, turns: 0, stop: () => (taker.isStopped = true) };
  const bucket = new TokenBucket(
    () => mbps,
    (bytes) => {
      taker.moved += bytes;
      taker.turns++;
    },
  );
  const takeTurns = () => {
    for (let size = bucket.turn(); size > 0; size = bucket.turn()) bucket.spend(size);
    bucket.whenReady(() => taker.isStopped || takeTurns());
  };
  takeTurns();
  sources.push(taker);
  return taker;
}

test('a crowd keeps its rates with few turns, and whoever outlasts it is served smoothly again', () => {
  const [last, ...others] = Array.from({ length: 2000 }, () => greedyTaker(1));
  vi.advanceTimersByTime(1000);
  const turnsBefore = last.turns;
  for (const share of sharesOver(5000, 1, last, ...others)) expectNear(share, 1, 0.05);
  expect(last.turns - turnsBefore).toBeLessThan(30);

  for (const taker of others) taker.stop();
  vi.advanceTimersByTime(2500);
  for (let slice = 0; slice < 8; slice++) expectNear(sharesOver(100, 1, last)[0], 1, 0.15);
});

test('every byte is counted, and a changed limit applies at once', () => {
  let [mbps, counted] = [1, 0];
  const lane = laneAt(
    () => mbps,
    (bytes) => {
      counted += bytes;
    },
  );
  const source = new BusySource(lane);
  vi.advanceTimersByTime(1000);
  mbps = 10;
  expectNear(sharesOver(1000, 10, source)[0], 1, 0.05);
  expect(counted).toBe(source.moved);
});

test('a small message on a quiet connection does not wait', () => {
  const lane = laneAt(0.5);
  vi.advanceTimersByTime(100);
  expect(lane.room).toBeGreaterThan(500);
  expect(vi.getTimerCount()).toBe(0);
});
