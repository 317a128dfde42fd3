import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { tempDir } from '../../../test/support/cleanup.ts';
import { makeKey } from '../../../test/support/keys.ts';
import { output } from '../../../test/support/process.ts';
import { KeyError } from '../errors.ts';
import { formatPrivateKey, parsePrivateKey } from './key-file.ts';
import { generateKey } from './private-key.ts';

const PASSPHRASE = 'öffne dich';
const keygen = async (...args) => (await output('ssh-keygen', args)).trim();

function saved(text) {
  const path = join(tempDir(), 'key');
  writeFileSync(path, text, { mode: 0o600 });
  return path;
}

/** The same key as ssh-keygen writes it with these arguments. */
async function rewritten({ text }, passphrase, args) {
  const path = saved(text);
  await keygen('-p', '-P', '', '-N', passphrase, '-a', '1', ...args, '-f', path);
  return readFileSync(path, 'utf8');
}

/** ssh-keygen signs with the private half of what we wrote, and checks that against the public. */
async function expectUsableByKeygen(key) {
  const path = saved(formatPrivateKey(key));
  expect(await keygen('-y', '-f', path)).toBe(String(key.publicKey));
  await keygen('-Y', 'sign', '-n', 'test', '-f', path, path);
  const check = ['-Y', 'check-novalidate', '-n', 'test', '-s', `${path}.sig`];
  const verdict = await output('ssh-keygen', check, { input: readFileSync(path) });
  expect(verdict).toContain(key.publicKey.fingerprint);
}

function expectRefusal(text, passphrase, reason) {
  expect(() => parsePrivateKey(text, passphrase)).toThrow(KeyError);
  expect(() => parsePrivateKey(text, passphrase)).toThrow(reason);
}

describe.each([
  { name: 'Ed25519', type: 'ed25519' },
  { name: 'ECDSA P-256', type: 'ecdsa', bits: 256, pem: 'EC' },
  { name: 'ECDSA P-384', type: 'ecdsa', bits: 384, pem: 'EC' },
  { name: 'ECDSA P-521', type: 'ecdsa', bits: 521, pem: 'EC' },
  { name: 'RSA', type: 'rsa', pem: 'RSA' },
])('$name', ({ type, bits, pem }) => {
  let key;
  beforeAll(async () => {
    key = await makeKey(type, { bits });
  });

  const expectSameKey = (text, passphrase = undefined) =>
    expect(`${parsePrivateKey(text, passphrase).publicKey} test`).toBe(key.line);

  function expectLocked(text) {
    expectSameKey(text, PASSPHRASE);
    expectRefusal(text, 'another', 'the passphrase is wrong');
    expectRefusal(text, undefined, 'needs a passphrase');
  }

  test("is read in OpenSSH's format, with the fingerprint of ssh-keygen", async () => {
    expectSameKey(key.text);
    const [, fingerprint] = (await keygen('-l', '-f', key.path)).split(' ');
    expect(parsePrivateKey(key.text).publicKey.fingerprint).toBe(fingerprint);
  });

  test.for([
    'aes256-ctr',
    'aes128-ctr',
    'aes192-cbc',
    'aes256-cbc',
    'aes128-gcm@openssh.com',
    'aes256-gcm@openssh.com',
  ])('is read under %s with its passphrase only', async (cipher) => {
    const text = await rewritten(key, PASSPHRASE, ['-Z', cipher]);
    expect(Buffer.from(text.split('-----')[2], 'base64').includes(cipher)).toBe(true);
    expectLocked(text);
  });

  // Debian 12's ssh-keygen writes Ed25519 keys in its own format only.
  if (pem) {
    test.for([
      [pem === 'RSA' ? 'PKCS#1' : 'SEC1', 'PEM', `BEGIN ${pem} PRIVATE`, 'Proc-Type: 4,ENCRYPTED'],
      ['PKCS#8', 'PKCS8', 'BEGIN PRIVATE', 'BEGIN ENCRYPTED PRIVATE'],
    ])('is read in %s, plain and encrypted', async ([, format, plainMark, lockedMark]) => {
      const plain = await rewritten(key, '', ['-m', format]);
      const locked = await rewritten(key, PASSPHRASE, ['-m', format]);
      expect(plain).toContain(plainMark);
      expect(locked).toContain(lockedMark);
      expectSameKey(plain);
      expectLocked(locked);
      expectSameKey(locked.replaceAll('\n', '\r\n  '), PASSPHRASE);
    });
  }

  test('is read with CRLF, indentation, text around it and a needless passphrase', () => {
    expectSameKey(`a note\r\n  ${key.text.replaceAll('\n', '\r\n  ')}another`, PASSPHRASE);
  });

  test('is written so that ssh-keygen can use it', () =>
    expectUsableByKeygen(parsePrivateKey(key.text)));
});

test.for(['ed25519', 'ecdsa', 'rsa'])('a new %s key can be used by ssh-keygen', async (kind) =>
  expectUsableByKeygen(await generateKey(kind)),
);

const pkcs8 = (...args) =>
  generateKeyPairSync(...args).privateKey.export({ type: 'pkcs8', format: 'pem' });

test('Ed25519 is read in PKCS#8', async () => {
  const text = pkcs8('ed25519');
  const key = parsePrivateKey(text);
  expect(key.publicKey.toKeyObject().equals(createPublicKey(text))).toBe(true);
  await expectUsableByKeygen(key);
});

describe('a file that cannot be used says why', () => {
  let key;
  beforeAll(async () => {
    key = await makeKey();
  });

  const withoutLine = (text, index) => text.split('\n').toSpliced(index, 1).join('\n');

  async function asPutty() {
    const path = saved('');
    await output('puttygen', [key.path, '-o', path], { env: { HOME: tempDir() } });
    return readFileSync(path, 'utf8');
  }

  function withFlippedSeed() {
    const [, label, body] = key.text.split('-----');
    const bytes = Buffer.from(body, 'base64');
    const point = Buffer.from(key.line.split(' ')[1], 'base64').subarray(-32);
    bytes[bytes.lastIndexOf(point) - 1] ^= 1;
    return `-----${label}-----\n${bytes.toString('base64')}\n-----END OPENSSH PRIVATE KEY-----`;
  }

  test.for([
    ['an empty file', () => '', 'no private key found'],
    ['a truncated file', () => key.text.slice(0, 200), 'damaged key: it has no END line'],
    ['a lost line', () => withoutLine(key.text, 3), /^damaged key/],
    [
      'a lost line in PKCS#8',
      () => withoutLine(pkcs8('ec', { namedCurve: 'P-384' }), 2),
      /^damaged key/,
    ],
    ['a changed private half', withFlippedSeed, 'damaged key'],
    ['a public key', () => key.line, 'this is a public key'],
    ['a public key as RFC 4716 has it', () => keygen('-e', '-f', key.path), 'this is a public key'],
    ["PuTTY's format", asPutty, 'this is a PuTTY key'],
    [
      'a cipher that we lack',
      () => rewritten(key, PASSPHRASE, ['-Z', 'chacha20-poly1305@openssh.com']),
      'convert it with `ssh-keygen -p`',
    ],
    ['Ed448', () => pkcs8('ed448'), 'Ed448 keys are not supported'],
    [
      'another curve',
      () => pkcs8('ec', { namedCurve: 'secp256k1' }),
      'secp256k1 keys are not supported',
    ],
    [
      'a curve unknown to JWK',
      () => pkcs8('ec', { namedCurve: 'brainpoolP256r1' }),
      'brainpoolP256r1 keys are not supported',
    ],
    ['DSA', () => pkcs8('dsa', { modulusLength: 1024 }), 'dsa keys are not supported'],
    ['a short RSA key', () => pkcs8('rsa', { modulusLength: 512 }), 'an RSA key needs 1024'],
    [
      'a certificate',
      () => '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n',
      'no private key found',
    ],
  ])('%s', async ([, make, reason]) => expectRefusal(await make(), PASSPHRASE, reason));
});

test.each([
  ['d', 'its two halves do not match'],
  ['p', 'a factor is not a prime'],
])('an RSA key that still signs with a wrong %s is not written as if whole', (field, reason) => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const der = privateKey.export({ format: 'der', type: 'pkcs1' });
  const number = Buffer.from(privateKey.export({ format: 'jwk' })[field], 'base64url');
  const end = der.indexOf(number) + number.length;
  der.fill(0, end - number.length, end)[end - 1] = 1;
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs1' });
  const pem = key.export({ format: 'pem', type: 'pkcs1' });
  const damaged = parsePrivateKey(pem);
  expect(() => formatPrivateKey(damaged)).toThrow(reason);
});
