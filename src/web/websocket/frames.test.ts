// Against the `ws` package, in both roles.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Receiver, Sender } from 'ws';
import { FrameReader, MAX_MESSAGE_SIZE } from './frame-reader.ts';
import { writeFrames } from './frame-writer.ts';
import { Opcode } from './frames.ts';

const role = fc.constantFrom('server', 'client');
const size = fc.oneof(fc.nat(300), fc.constantFrom(125, 126, 32_768, 65_535, 65_536, 300_001));
const payload = fc
  .tuple(size, fc.uint8Array({ minLength: 7, maxLength: 7 }))
  .map(([length, pattern]) => Buffer.alloc(length, pattern));
const frame = (opcode, data, { fin = true, mask = true } = {}) =>
  Buffer.concat(Sender.frame(Buffer.from(data), { opcode, fin, mask, readOnly: true }));

test('reads any messages, in any fragments, with pings between, however the reads fall', () => {
  const messages = fc.array(fc.array(payload, { minLength: 1, maxLength: 3 }), { maxLength: 4 });
  const cuts = fc.array(fc.oneof(fc.nat(9), fc.nat(70_000)), { maxLength: 40 });
  fc.assert(
    fc.property(role, messages, cuts, (role, messages, cuts) => {
      const mask = role === 'server';
      const frames = messages.flatMap((parts) =>
        parts.flatMap((part, index) => [
          frame(Opcode.Ping, 'earlier', { mask }),
          frame(index ? 0 : Opcode.Binary, part, { mask, fin: index === parts.length - 1 }),
        ]),
      );
      const wire = Buffer.concat([
        ...frames,
        frame(Opcode.Ping, 'last', { mask }),
        frame(Opcode.Close, [3, 233], { mask }),
        frame(Opcode.Binary, 'too late', { mask }),
      ]);
      const reader = new FrameReader(role);
      let at = 0;
      const data = [...cuts, wire.length].map((count) => {
        const borrowed = wire.subarray(at, at + count);
        const copy = Buffer.from(reader.read(borrowed));
        at += borrowed.fill(0).length;
        return copy;
      });
      expect(Buffer.concat(data).equals(Buffer.concat(messages.flat()))).toBe(true);
      expect([`${reader.ping}`, reader.closeCode]).toEqual(['last', 1001]);
    }),
  );
});

test('writes what another implementation reads, and leaves the payload as it was', () => {
  fc.assert(
    fc.property(role, payload, (role, data) => {
      const [original, received] = [Buffer.from(data), []];
      const peer = new Receiver({ isServer: role === 'client', maxPayload: 32 * 1024 });
      peer.on('message', (message) => received.push(message));
      const link = { write: (chunks) => peer.write(Buffer.concat(chunks)) };
      writeFrames(link, role, Opcode.Binary, data);
      expect([Buffer.concat(received).equals(original), data.equals(original)]).toEqual([
        true,
        true,
      ]);
    }),
  );
});

const half = frame(Opcode.Binary, Buffer.alloc(MAX_MESSAGE_SIZE / 2 + 1), { fin: false });

test.each([
  ['text', [frame(Opcode.Text, 'SSH-2.0-')], 1003],
  ['no mask', [frame(Opcode.Binary, 'x', { mask: false })], 1002],
  ['compression', [Buffer.of(0xc2, 0x80)], 1002],
  ['an unknown data frame', [frame(3, '')], 1002],
  ['an unknown control frame', [frame(11, '')], 1002],
  ['a continuation of nothing', [frame(0, 'x')], 1002],
  ['a message in a message', [frame(2, 'x', { fin: false }), frame(2, 'x')], 1002],
  ['a long ping', [frame(Opcode.Ping, Buffer.alloc(126))], 1002],
  ['a ping in pieces', [frame(Opcode.Ping, '', { fin: false })], 1002],
  ['half a close code', [frame(Opcode.Close, [3])], 1002],
  ['a close code that is never sent', [frame(Opcode.Close, [3, 237])], 1002],
  ['a close code that nobody assigns', [frame(Opcode.Close, [0x13, 0x88])], 1002],
  ['a reason that is not UTF-8', [frame(Opcode.Close, [3, 232, 0xff])], 1007],
  ['a ping with a long form of length', [Buffer.of(0x89, 0xfe, 0, 0, 0, 0, 0, 0)], 1002],
  ['the greatest length', [Buffer.of(0x82), Buffer.alloc(13, 0xff)], 1009],
  ['fragments that add up to too much', [half, Buffer.of(0), half.subarray(1, 14)], 1009],
])('refuses %s, after the data that came before it', (_, frames, closeCode) => {
  const reader = new FrameReader('server');
  const data = reader.read(Buffer.concat([frame(Opcode.Binary, 'before'), ...frames]));
  expect([data.toString('latin1', 0, 6), reader.fault?.closeCode]).toEqual(['before', closeCode]);
});

test('any bytes are read or refused', () => {
  fc.assert(
    fc.property(role, fc.array(fc.uint8Array({ maxLength: 20 })), (role, reads) => {
      const reader = new FrameReader(role);
      reader.read(Buffer.of(0x82));
      expect(() => reads.map((bytes) => reader.read(Buffer.from(bytes)))).not.toThrow();
    }),
    { numRuns: 2000 },
  );
});
