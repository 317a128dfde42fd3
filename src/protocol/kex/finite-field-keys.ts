// Node takes the numbers of a Diffie-Hellman key only in DER: PKCS #3 within RFC 5208 and RFC 5280.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { encodeMpint } from '../wire/writer.ts';

export interface GroupNumbers {
  prime: Uint8Array;
  generator: Uint8Array;
}

const Tag = { Integer: 2, BitString: 3, OctetString: 4, Oid: 6, Sequence: 0x30 };
/** 1.2.840.113549.1.3.1 */
const DH_KEY_AGREEMENT = Buffer.from('2a864886f70d010301', 'hex');
const ZERO = Buffer.of(0);

function element(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const [high, low] = [body.length >> 8, body.length & 0xff];
  const length = high > 0 ? [0x82, high, low] : low >= 0x80 ? [0x81, low] : [low];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

const integer = (magnitude: Uint8Array) =>
  element(Tag.Integer, encodeMpint(Buffer.from(magnitude)));

const algorithmOf = ({ prime, generator }: GroupNumbers) =>
  element(
    Tag.Sequence,
    element(Tag.Oid, DH_KEY_AGREEMENT),
    element(Tag.Sequence, integer(prime), integer(generator)),
  );

export function privateKeyOf(group: GroupNumbers, exponent: Uint8Array): KeyObject {
  const [version, value] = [
    element(Tag.Integer, ZERO),
    element(Tag.OctetString, integer(exponent)),
  ];
  const key = element(Tag.Sequence, version, algorithmOf(group), value);
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

export function publicKeyOf(group: GroupNumbers, share: Uint8Array): KeyObject {
  const value = element(Tag.BitString, ZERO, integer(share));
  const key = element(Tag.Sequence, algorithmOf(group), value);
  return createPublicKey({ key, format: 'der', type: 'spki' });
}
