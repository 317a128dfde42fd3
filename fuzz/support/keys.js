// Keys that are the same in every run, so that a corpus keeps its meaning. None is a secret.
import { createECDH, createPrivateKey } from 'node:crypto';
import { PrivateKey } from '../../src/protocol/keys/private-key.ts';
import { signCertificate } from '../../src/protocol/keys/sign-certificate.ts';

const PKCS8_ED25519 = Buffer.from('302e020100300506032b657004220420', 'hex');

const fromJwk = (key) => new PrivateKey(createPrivateKey({ key, format: 'jwk' }));

function ed25519(fill) {
  const key = Buffer.concat([PKCS8_ED25519, Buffer.alloc(32, fill)]);
  return new PrivateKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
}

function ecdsa(crv, curve, size) {
  const pair = createECDH(curve);
  pair.setPrivateKey(Buffer.alloc(size, 1));
  const [x, y] = [1, 1 + size].map((at) =>
    pair.getPublicKey().toString('base64url', at, at + size),
  );
  return fromJwk({ kty: 'EC', crv, x, y, d: pair.getPrivateKey('base64url') });
}

const inverse = (value, modulus) =>
  value === 1n ? 1n : (1n + modulus * (value - inverse(modulus % value, value))) / value;

/** From two Mersenne primes. */
function rsa(p = 2n ** 607n - 1n, q = 2n ** 521n - 1n, e = 65_537n) {
  const d = inverse(e, (p - 1n) * (q - 1n));
  const numbers = { n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) };
  const fields = Object.entries(numbers).map(([name, number]) => {
    const hex = number.toString(16);
    return [name, Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex').toString('base64url')];
  });
  return fromJwk({ kty: 'RSA', ...Object.fromEntries(fields) });
}

export const [userKey, hostKey, authority, otherKey] = [1, 2, 3, 4].map(ed25519);

/** One of each type. */
export const KEYS = [
  userKey,
  ecdsa('P-256', 'prime256v1', 32),
  ecdsa('P-384', 'secp384r1', 48),
  ecdsa('P-521', 'secp521r1', 66),
  rsa(),
];

export const certify = (key, options) =>
  signCertificate(authority, {
    key: key.publicKey,
    principals: ['ana'],
    serial: 5,
    validAfter: new Date(0),
    validBefore: 'forever',
    ...options,
  });
