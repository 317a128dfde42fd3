// The version line, packet framing and key exchange, of a server and of a client.
import assert from 'node:assert/strict';
import { createECDH } from 'node:crypto';
import { LEGACY_ALGORITHMS, offeredAlgorithms } from '../../src/protocol/algorithms.ts';
import { bestBackend } from '../../src/protocol/ciphers/best-backend.ts';
import { StreamLink } from '../../src/protocol/io/stream-link.ts';
import { Thread } from '../../src/protocol/io/thread.ts';
import { standardGroup } from '../../src/protocol/kex/finite-field.ts';
import { encodeOffer, Marker } from '../../src/protocol/kex/negotiation.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { Transport } from '../../src/protocol/transport/transport.ts';
import { message, Writer } from '../../src/protocol/wire/writer.ts';
import { certify, KEYS, userKey } from '../support/keys.js';
import { reads } from '../support/oracles.js';
import { pipe, quiet } from '../support/pipe.js';
import { assertOrderly } from '../support/puppet.js';
import { readScript, SCRIPT_WORDS, script, wireWords } from '../support/script.js';

/** Without `FRAMED`, the input is the bytes on the wire. */
const [CLIENT, FRAMED, NO_PREAMBLE] = [1, 2, 4];
const algorithms = offeredAlgorithms(LEGACY_ALGORITHMS);
const certificate = await certify(userKey, { kind: 'host' });
const hostKeys = [userKey.withCertificate(certificate), ...KEYS];

// Finite-field arithmetic is OpenSSL's, and would take nearly all the time.
const SEVEN = Buffer.of(7);
Thread.prototype.call = async () => ({ share: SEVEN, secret: SEVEN, exponent: SEVEN });

function frame(payload) {
  const padding = 4 + ((8 - ((payload.length + 9) % 8)) % 8);
  return new Writer().string(Buffer.from([padding, ...payload, ...Buffer.alloc(padding)])).build();
}

const onWire = (payloads) => Buffer.concat([Buffer.from('SSH-2.0-x\r\n'), ...payloads.map(frame)]);

function exchange(role, kex, share, { blob, type }, cipher, markers) {
  const twice = (name) => [[name], [name]];
  const offer = encodeOffer({
    kex: [kex, ...markers],
    hostKeys: [type],
    ciphers: twice(cipher),
    macs: twice('hmac-sha2-256'),
    compression: twice('none'),
  });
  const isGroup = kex.includes('exchange');
  const reply = message(isGroup ? Msg.GexReply : Msg.KexReply).string(blob);
  const [group, own] =
    role === CLIENT
      ? [
          message(Msg.GexGroup).mpint(standardGroup(2048).prime).mpint(Buffer.of(2)),
          reply.string(share).string(userKey.sign('ssh-ed25519', share)),
        ]
      : [
          message(Msg.GexRequest).uint32(2048).uint32(3072).uint32(8192),
          message(isGroup ? Msg.GexShare : Msg.KexShare).string(share),
        ];
  return [offer, ...(isGroup ? [group.build()] : []), own.build(), Buffer.of(Msg.NewKeys)];
}

export function seeds() {
  const keys = [certificate, ...KEYS.map((key) => key.publicKey)];
  return [0, CLIENT].flatMap((role) =>
    [
      ['curve25519-sha256', Buffer.alloc(32, 9)],
      ['ecdh-sha2-nistp256', createECDH('prime256v1').generateKeys()],
      ['ecdh-sha2-nistp384', createECDH('secp384r1').generateKeys()],
      ['mlkem768x25519-sha256', Buffer.alloc(role === CLIENT ? 1120 : 1216, 1)],
      ['diffie-hellman-group14-sha256', SEVEN],
      ['diffie-hellman-group-exchange-sha256', SEVEN],
    ].flatMap(([kex, share], index) => {
      const markers = index % 2 ? [] : Object.values(Marker);
      const cipher = algorithms.ciphers.at((-2 * index) % algorithms.ciphers.length);
      const payloads = exchange(role, kex, share, keys[index], cipher, markers);
      const raw = Buffer.concat([Buffer.from('hello\n'), onWire(payloads), Buffer.alloc(48)]);
      return [script(role | FRAMED, ...payloads), script(role, raw)];
    }),
  );
}

export const words = [
  ...SCRIPT_WORDS,
  ...wireWords(...Object.values(algorithms).flat(), ...Object.values(Marker)),
  'SSH-1.99-',
];

async function outcome(mode, chunks) {
  const [ours, theirs] = pipe();
  const options = {
    role: mode & CLIENT ? 'client' : 'server',
    version: 'SSH-2.0-Test',
    crypto: bestBackend().backend,
    allowsPreamble: !(mode & NO_PREAMBLE),
    algorithms,
    hostKeys,
    trustHostKey: ({ key }) => assert(!KEYS.some((own) => own.publicKey.equals(key)), 'a forgery'),
  };
  const transport = new Transport(new StreamLink(theirs), options, () => {});
  transport.service = {
    message: (type) => assert.equal(type, Msg.Unimplemented, 'a message got past the exchange'),
  };
  for (const chunk of chunks) ours.write(chunk);
  await quiet();
  ours.resume().end();
  await quiet();
  theirs.destroy();
  assertOrderly(transport.closeReason);
  const { kex, peerVersion, closeReason } = transport;
  // What follows NEWKEYS is read under random keys.
  return [peerVersion, kex.negotiated, kex.strict, kex.initial && closeReason.message];
}

export async function fuzz(input) {
  const { mode, messages } = readScript(input);
  const bytes = mode & FRAMED ? onWire(messages) : input.subarray(1);
  assert.deepEqual(await outcome(mode, reads(bytes, input.length)), await outcome(mode, [bytes]));
}
