import { KeyError } from '../errors.ts';
import { bitLength, toBigInt } from '../wire/reader.ts';
import type { Jwk } from './key-type.ts';
import {
  fromJwkField,
  type KeyType,
  padLeft,
  toJwkField,
  UnsupportedKeyError,
} from './key-type.ts';

/** OpenSSH's bounds. The upper ones cap what a stranger's signature costs to check. */
const MIN_MODULUS_BITS = 1024;
const MAX_MODULUS_BITS = 16384;
const MAX_EXPONENT_BITS = 64;

function publicJwk(n: Buffer, e: Buffer): Jwk {
  const bits = bitLength(n);
  if (bits < MIN_MODULUS_BITS || bits > MAX_MODULUS_BITS) {
    throw new UnsupportedKeyError(
      `an RSA key needs ${MIN_MODULUS_BITS} to ${MAX_MODULUS_BITS} bits`,
    );
  }
  // With an exponent of 1, anyone could sign.
  if (bitLength(e) < 2 || bitLength(e) > MAX_EXPONENT_BITS) {
    throw new KeyError('the RSA exponent is out of range');
  }
  return { kty: 'RSA', n: toJwkField(n), e: toJwkField(e) };
}

/** d mod (prime - 1), which JWK wants and OpenSSH does not store. */
function crtExponent(d: Buffer, prime: Buffer): string {
  if (bitLength(prime) < 2) throw new KeyError('damaged key: a factor is not a prime');
  const hex = (toBigInt(d) % (toBigInt(prime) - 1n)).toString(16);
  return toJwkField(Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex'));
}

/** RFC 4253 §6.6, RFC 8332 */
export const rsa: KeyType = {
  name: 'ssh-rsa',
  digests: new Map([
    ['rsa-sha2-512', 'sha512'],
    ['rsa-sha2-256', 'sha256'],
    ['ssh-rsa', 'sha1'],
  ]),
  matches: (jwk) => jwk.kty === 'RSA',
  readPublic(reader) {
    const e = reader.mpint();
    return publicJwk(reader.mpint(), e);
  },
  writePublic: (writer, jwk) => writer.mpint(fromJwkField(jwk.e)).mpint(fromJwkField(jwk.n)),
  readPrivate(reader) {
    const jwk = publicJwk(reader.mpint(), reader.mpint());
    const [d, qi, p, q] = [reader.mpint(), reader.mpint(), reader.mpint(), reader.mpint()];
    return {
      ...jwk,
      d: toJwkField(d),
      qi: toJwkField(qi),
      p: toJwkField(p),
      q: toJwkField(q),
      dp: crtExponent(d, p),
      dq: crtExponent(d, q),
    };
  },
  writePrivate(writer, { n, e, d, qi, p, q }) {
    for (const field of [n, e, d, qi, p, q]) writer.mpint(fromJwkField(field));
  },
  encodeSignature: (raw) => raw,
  // Some clients drop a signature's leading zeros (RFC 8332 §3).
  decodeSignature: (encoded, key) =>
    padLeft(encoded, Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8)),
};
