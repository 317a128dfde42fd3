import { getDiffieHellman } from 'node:crypto';
import { expect, test } from 'vitest';
import { decodeMpint } from '../wire/reader.ts';
import { encodeMpint, Writer } from '../wire/writer.ts';
import { finiteField, standardGroup } from './finite-field.ts';

test.each([2048, 8192] as const)('a client agrees with OpenSSL in a %i-bit group', async (bits) => {
  const { name = '', ...numbers } = standardGroup(bits);
  const peer = getDiffieHellman(name);
  const peerShare = encodeMpint(peer.generateKeys());
  const { share, finish } = await finiteField(numbers).initiate();
  const expected = new Writer().mpint(peer.computeSecret(decodeMpint(share))).build();
  expect(await finish(peerShare)).toEqual(expected);
});
