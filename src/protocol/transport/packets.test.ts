import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bestBackend } from '../ciphers/best-backend.ts';
import { nodeCrypto } from '../ciphers/node-crypto.ts';
import { CIPHERS, createPacketCipher, MACS, needsMac } from '../ciphers/suites.ts';
import { ProtocolError } from '../errors.ts';
import { flush } from '../io/write-batch.ts';
import { MAX_PACKET_LENGTH, MAX_PACKET_LENGTH_BEFORE_LOGIN } from './limits.ts';
import { PacketReader } from './packet-reader.ts';
import { PacketWriter } from './packet-writer.ts';

const SUITES = [...CIPHERS.keys()].flatMap((cipher) =>
  (needsMac(cipher) ? [...MACS.keys()] : [undefined]).map((mac) => ({ cipher, mac })),
);
const derive = (purpose, length) =>
  createHash('sha512').update(purpose).digest().subarray(0, length);

/** The two ends use different backends, so each checks the other. */
function ends(suite, { compressed = false, loggedIn = true } = {}) {
  const written = [];
  const writer = new PacketWriter({ write: (chunks) => written.push(Buffer.concat(chunks)) });
  const reader = new PacketReader();
  for (const [{ keys }, backend] of [
    [writer, nodeCrypto],
    [reader, bestBackend().backend],
  ]) {
    keys.loggedIn = loggedIn;
    if (!suite) continue;
    const cipher = createPacketCipher(backend, suite, derive, keys === writer.keys);
    keys.install({ cipher, compressed, resetSequence: true });
  }
  return {
    reader,
    seal(...payloads) {
      for (const payload of payloads) writer.write(payload);
      flush();
      return Buffer.concat(written.splice(0));
    },
    /** As a socket would: the bytes are overwritten once the reader has had its turn. */
    read(bytes, limit = Infinity) {
      const [slab, payloads] = [Buffer.from(bytes), []];
      reader.feed(slab);
      while (payloads.length < limit) {
        const payload = reader.next();
        if (!payload) break;
        payloads.push(payload.toString('hex'));
      }
      reader.keepInput();
      slab.fill(0xee);
      return payloads;
    },
  };
}

const payloads = fc.array(
  fc.uint8Array({ minLength: 1, maxLength: 200, size: 'max' }).map((array) => Buffer.from(array)),
  { minLength: 1, maxLength: 6 },
);
const inHex = (buffers) => buffers.map((buffer) => buffer.toString('hex'));

test('payloads survive any split of the stream, with pauses between packets', () => {
  const pieces = fc.array(fc.record({ size: fc.nat(90), limit: fc.constantFrom(0, 1, Infinity) }));
  fc.assert(
    fc.property(
      fc.constantFrom(undefined, ...SUITES),
      fc.boolean(),
      payloads,
      pieces,
      (suite, compressed, sent, cuts) => {
        const { seal, read } = ends(suite, { compressed });
        let stream = seal(...sent);
        const received = cuts.flatMap(({ size, limit }) => {
          const piece = stream.subarray(0, size);
          stream = stream.subarray(size);
          return read(piece, limit);
        });
        expect([...received, ...read(stream)]).toEqual(inHex(sent));
      },
    ),
    { numRuns: 600 },
  );
});

test('a large payload that straddled two reads lasts until keepInput, whatever others read', () => {
  const sides = [1, 2, 3].map((fill) => {
    const { reader, seal } = ends(SUITES[0]);
    const sent = [0, 10, 20, 30].map((more) => Buffer.alloc(32_000, fill + more));
    const stream = seal(...sent);
    reader.feed(stream.subarray(0, 100));
    return { reader, sent, stream, size: stream.length / sent.length };
  });
  const blocks = new Set();
  for (let index = 0; index < 4; index++) {
    const payloads = sides.map(({ reader, stream, size }) => {
      expect(reader.next()).toBeUndefined();
      reader.feed(stream.subarray(index * size + 100, (index + 1) * size + 100));
      const payload = reader.next();
      expect(reader.next()).toBeUndefined();
      blocks.add(payload.buffer);
      return payload;
    });
    expect(sides.map(({ sent }, at) => sent[index].equals(payloads[at]))).not.toContain(false);
    for (const { reader } of sides) reader.keepInput();
  }
  expect(blocks.size).toBeLessThan(12);
});

describe.each(SUITES)('$cipher $mac', (suite) => {
  const sent = [Buffer.from('first'), Buffer.alloc(40, 'second')];

  test('reads a stream that is split at each byte in turn', () => {
    for (let cut = 0; cut < ends(suite).seal(...sent).length; cut++) {
      const { seal, read } = ends(suite);
      const stream = seal(...sent);
      expect([...read(stream.subarray(0, cut)), ...read(stream.subarray(cut))]).toEqual(
        inHex(sent),
      );
    }
  });

  test('refuses a change to any byte, and a replay', () => {
    const filler = Buffer.alloc(2 * MAX_PACKET_LENGTH_BEFORE_LOGIN);
    for (let index = 0; index < ends(suite).seal(sent[0]).length; index++) {
      const { seal, read } = ends(suite, { loggedIn: false });
      const packet = seal(sent[0]);
      packet[index] ^= 1;
      expect(() => read(Buffer.concat([packet, filler]), 1)).toThrow(ProtocolError);
    }
    const { seal, read } = ends(suite, { loggedIn: false });
    const packet = seal(sent[0]);
    expect(read(packet)).toHaveLength(1);
    expect(() => read(Buffer.concat([packet, filler]), 1)).toThrow(ProtocolError);
  });
});

test('with CBC, a bad length and a bad MAC fail after the same number of bytes', () => {
  const bytesUntilFailure = (index) => {
    const { seal, read } = ends({ cipher: 'aes128-cbc', mac: 'hmac-sha1' }, { loggedIn: false });
    const stream = Buffer.concat([seal(Buffer.alloc(40, 1)), Buffer.alloc(40_000)]);
    stream[index] ^= 1;
    let count = 0;
    expect(() => {
      while (count < stream.length) read(stream.subarray(count, ++count));
    }).toThrow('corrupt');
    return count;
  };
  expect(bytesUntilFailure(0)).toBe(bytesUntilFailure(30));
});

test('a large packet is taken only after login, and never one beyond the limit', () => {
  const roundTrip = (size, loggedIn) => {
    const { seal, read } = ends(SUITES[0], { loggedIn });
    return read(seal(Buffer.alloc(size, 1)))[0].length / 2;
  };
  expect(roundTrip(32_768, false)).toBe(32_768);
  expect(() => roundTrip(36_000, false)).toThrow('bad packet length');
  expect(roundTrip(200_000, true)).toBe(200_000);
  expect(() => roundTrip(MAX_PACKET_LENGTH, true)).toThrow('bad packet length');
});

test('a small compressed packet that inflates hugely is refused at the packet limit', () => {
  const { seal, read } = ends(SUITES[0], { compressed: true });
  expect(read(seal(Buffer.alloc(MAX_PACKET_LENGTH)))[0]).toHaveLength(2 * MAX_PACKET_LENGTH);
  const bomb = seal(Buffer.alloc(20 * 1024 * 1024));
  expect(bomb.length).toBeLessThan(100_000);
  expect(() => read(bomb)).toThrow('inflates beyond the size limit');
});

test('corrupt compressed data is a protocol error', () => {
  const { reader, read } = ends(SUITES[0], { compressed: true });
  expect(reader.keys.zlib).toBeDefined();
  expect(() => read(ends(SUITES[0]).seal(Buffer.from('not zlib')))).toThrow(
    'compressed data is corrupt',
  );
});

test.each([
  ['too little padding', '0000000c 03 0101010101010101 000000'],
  ['no payload', '0000000c 0b 0000000000000000000000'],
  ['more padding than packet', '0000000c ff 0000000000000000000000'],
])('refuses a packet with %s', (_, packet) => {
  expect(() => ends().read(Buffer.from(packet.replaceAll(' ', ''), 'hex'))).toThrow('padding');
});
