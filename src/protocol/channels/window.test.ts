import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteQueue, LendingQueue } from '../io/byte-queue.ts';
import { Msg } from '../messages.ts';
import { Reader } from '../wire/reader.ts';
import { Writer } from '../wire/writer.ts';
import { Channel } from './channel.ts';
import { Lane } from './lane.ts';
import { INITIAL_WINDOW, LARGEST_WINDOW, MAX_DATA_LENGTH, WINDOW_GROWTH_BUDGET } from './limits.ts';
import { ReceiveWindow } from './receive-window.ts';
import { UNTHROTTLED } from './throttle.ts';

const turn = () => new Promise(setImmediate);
const CYCLE = Buffer.from(Array.from({ length: 251 }, (_, index) => index));
/** Bytes that show their place in the stream. */
const numbered = (offset, size) =>
  Buffer.alloc(size + 251, CYCLE)
    .subarray(offset % 251)
    .subarray(0, size);

/** A channel whose connection hands each outgoing message to `onMessage`. */
function channelWith(peer, onMessage) {
  const state = { congested: false, forgotten: false };
  const owner = {
    isBlocked: (lane) => state.congested && lane === host.outbound,
    fail: (error) => expect.unreachable(error),
  };
  const host = {
    inbound: new Lane(owner, UNTHROTTLED),
    outbound: new Lane(owner, UNTHROTTLED),
    budget: { free: WINDOW_GROWTH_BUDGET, throttle: UNTHROTTLED },
    send: (...parts) => onMessage(parts[0][0], new Reader(Buffer.concat(parts.filter(Boolean)), 5)),
    forget: () => Object.assign(state, { forgotten: true }),
  };
  return { channel: new Channel(host, 0, { id: 0, ...peer }), host, state };
}

const step = (name, max) => fc.tuple(fc.constant(name), fc.nat(max));

test('sending never exceeds the window or the packet size, and EOF and close come last', async () => {
  const steps = fc.array(
    fc.oneof(step('write', 70_000), step('adjust', 70_000), step('congest', 1), step('wait', 0)),
  );
  const peers = fc.record({
    window: fc.nat(100_000),
    maxPacket: fc.integer({ min: 200, max: 70_000 }),
  });
  await fc.assert(
    fc.asyncProperty(peers, steps, async (peer, actions) => {
      let [granted, written, sent] = [peer.window, 0, 0];
      const endings = [];
      const { channel, host, state } = channelWith(peer, (type, reader) => {
        if (type !== Msg.ChannelData) return endings.push([type, sent]);
        const bytes = reader.string();
        expect(bytes.equals(numbered(sent, bytes.length)) && !state.congested).toBe(true);
        expect(bytes.length).toBeLessThanOrEqual(Math.min(peer.maxPacket, MAX_DATA_LENGTH));
        sent += bytes.length;
        expect(sent).toBeLessThanOrEqual(granted);
      });
      const act = {
        write(size) {
          const bytes = numbered(written, size);
          written += size;
          channel.write(bytes);
          bytes.fill(0);
        },
        adjust(size) {
          granted += size;
          channel.receive(Msg.ChannelWindowAdjust, new Reader(new Writer().uint32(size).build()));
        },
        congest(on) {
          state.congested = on === 1;
          host.outbound.resume();
        },
        wait: turn,
      };
      for (const [name, amount] of actions) await act[name](amount);

      channel.end();
      channel.close();
      act.congest(0);
      act.adjust(Math.max(0, written - granted));
      for (let turns = 0; turns < 1000 && endings.length < 2; turns++) await turn();
      expect(endings).toEqual([
        [Msg.ChannelEof, written],
        [Msg.ChannelClose, written],
      ]);
    }),
  );
});

test('window comes back only for bytes that were taken, and a sender never starves', async () => {
  const steps = fc.array(fc.oneof(step('send', 300_000), step('stall', 1), step('wait', 0)), {
    size: 'medium',
  });
  await fc.assert(
    fc.asyncProperty(steps, async (actions) => {
      let [granted, sent, delivered, taken, stalled] = [INITIAL_WINDOW, 0, 0, 0, false];
      const events = [];
      const { channel, host, state } = channelWith({ window: 0, maxPacket: 1 }, (type, reader) => {
        if (type !== Msg.ChannelWindowAdjust) return events.push([type, taken]);
        granted += reader.uint32();
        expect(granted - taken).toBe(INITIAL_WINDOW + WINDOW_GROWTH_BUDGET - host.budget.free);
        expect(granted - taken).toBeLessThanOrEqual(LARGEST_WINDOW);
      });
      channel.listener = {
        data(chunks) {
          const bytes = Buffer.concat(chunks);
          expect(bytes.equals(numbered(delivered, bytes.length)) && taken === delivered).toBe(true);
          delivered += bytes.length;
          if (!stalled) taken = delivered;
          return !stalled;
        },
        end: () => events.push(['end', taken]),
      };
      const act = {
        send(wanted) {
          if (taken === sent) expect(granted).toBeGreaterThan(sent);
          const bytes = numbered(sent, Math.min(wanted, granted - sent));
          sent += bytes.length;
          channel.admitData(bytes.length);
          channel.receiveData([bytes], 'data');
          bytes.fill(0);
        },
        stall(on) {
          stalled = on === 1;
          if (stalled) return;
          taken = delivered;
          channel.resume();
        },
        wait: turn,
      };
      for (const [name, amount] of actions) await act[name](amount);

      expect(() => channel.admitData(granted - sent + 1)).toThrow('beyond the channel window');
      for (const type of [Msg.ChannelEof, Msg.ChannelClose])
        channel.receive(type, new Reader(Buffer.alloc(0)));
      act.stall(0);
      for (let turns = 0; turns < 1000 && !state.forgotten; turns++) await turn();
      expect(events).toEqual([
        ['end', sent],
        [Msg.ChannelClose, sent],
      ]);
      expect(host.budget.free).toBe(WINDOW_GROWTH_BUDGET);
    }),
  );
});

function busyWindow(budget) {
  const window = new ReceiveWindow(budget);
  for (let round = 0; round < 20; round++) {
    window.arrived(window.size);
    window.taken(window.size);
  }
  return window;
}

test('the windows of a connection grow within one budget', () => {
  const budget = { free: WINDOW_GROWTH_BUDGET, throttle: UNTHROTTLED };
  const sizes = Array.from({ length: 500 }, () => busyWindow(budget).size);
  expect(sizes[0]).toBe(LARGEST_WINDOW);
  expect(sizes.reduce((sum, size) => sum + size - INITIAL_WINDOW, 0)).toBeLessThanOrEqual(
    WINDOW_GROWTH_BUDGET,
  );
});

test('a rate limit sizes the window', () => {
  const sizeAt = (bytesPerSecond) =>
    busyWindow({ free: WINDOW_GROWTH_BUDGET, throttle: { bytesPerSecond } }).size;
  expect([sizeAt(1000), sizeAt(1_000_000)]).toEqual([INITIAL_WINDOW, 500_000]);
});

test('a queue returns its bytes in order, however they are put in and taken out', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(6000), fc.nat(6000))), (steps) => {
      const [queue, taken] = [new ByteQueue(), []];
      let pushed = 0;
      for (const [size, limit] of [...steps, [0, Infinity]]) {
        queue.push(numbered(pushed, size));
        pushed += size;
        const expected = Math.min(limit, queue.length);
        taken.push(Buffer.concat(queue.shift(limit)));
        expect(taken.at(-1)).toHaveLength(expected);
      }
      return Buffer.concat(taken).equals(numbered(0, pushed));
    }),
  );
});

test('lent bytes stay whole while their borrower queues others, and their blocks are used again', () => {
  const blocks = new Set();
  let lent = 0;
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(70_000), fc.nat(70_000))), (steps) => {
      const [queue, other] = [new LendingQueue(), new LendingQueue()];
      let [pushed, taken] = [0, 0];
      for (const [size, limit] of [...steps, [0, Infinity]]) {
        queue.push(numbered(pushed, size));
        pushed += size;
        const expected = numbered(taken, Math.min(limit, queue.length));
        queue.lend(limit, (chunks) => {
          other.push(Buffer.alloc(70_000, 'x'));
          expect(Buffer.concat(chunks).equals(expected)).toBe(true);
          for (const { buffer } of chunks) blocks.add(buffer);
          lent += chunks.length;
        });
        other.lend(Infinity, () => {});
        taken += expected.length;
      }
      return taken === pushed;
    }),
  );
  expect(blocks.size).toBeLessThan(lent / 4);
});

test('tiny packets on alternating streams are held in a few blocks', async () => {
  const { channel } = channelWith({ window: 0, maxPacket: 1 }, () => {});
  const deliveries = [];
  channel.listener = {
    data: (chunks, stream) =>
      deliveries.push([stream, chunks.length, Buffer.concat(chunks).length]) > 1,
  };
  for (let count = 0; count <= 12_000; count++)
    channel.receiveData([Buffer.of(1)], count % 3 ? 'data' : 'stderr');
  channel.resume();
  await expect
    .poll(() => deliveries.slice(1))
    .toEqual([
      ['stderr', 1, 4000],
      ['data', 2, 8000],
    ]);
});

test('a connection with a thousand waiting channels lets others have the event loop', async () => {
  const lane = new Lane({ isBlocked: () => false, fail: expect.unreachable }, UNTHROTTLED);
  const served = [];
  for (let index = 0; index < 1000; index++) lane.wait({ takeTurn: () => served.push(index) });
  await turn();
  expect(served).toHaveLength(16);
  await expect.poll(() => served).toEqual([...Array(1000).keys()]);
});

test('under a limit, only the first channel to wait reads a whole turn ahead', () => {
  const throttle = {
    ...UNTHROTTLED,
    lastTurn: 25_000,
    spare: () => 0,
    turn: () => 0,
    whenReady() {},
  };
  const host = {
    outbound: new Lane({ isBlocked: () => false }, throttle),
    budget: { free: 0, throttle },
  };
  const [first, second, narrow] = [1e6, 1e6, 900].map(
    (window, id) => new Channel(host, id, { id, window, maxPacket: MAX_DATA_LENGTH }),
  );
  expect([first.appetite, narrow.appetite]).toEqual([25_000, 900]);
  first.write(Buffer.alloc(25_000));
  expect([first.appetite, second.appetite]).toEqual([0, 0]);
});
