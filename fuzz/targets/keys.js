// Public keys, certificates and signatures on the wire, and private key files.
import assert from 'node:assert/strict';
import { createPrivateKey } from 'node:crypto';
import bcrypt from 'bcrypt-pbkdf';
import { KeyError } from '../../src/protocol/errors.ts';
import { certifiedName, readShownKey } from '../../src/protocol/keys/certificate.ts';
import { formatPrivateKey, parsePrivateKey } from '../../src/protocol/keys/key-file.ts';
import { parseKeyLine } from '../../src/protocol/keys/key-line.ts';
import { encodeOpenSshKey } from '../../src/protocol/keys/openssh-key-file.ts';
import { PublicKey, SIGNATURE_ALGORITHMS } from '../../src/protocol/keys/public-key.ts';
import { Writer } from '../../src/protocol/wire/writer.ts';
import { authority, certify, KEYS, userKey } from '../support/keys.js';
import { unlessRefused } from '../support/oracles.js';
import { script, wireWords } from '../support/script.js';

const [BLOB, SIGNATURE, FILE, OPENSSH_BODY] = [0, 1, 2, 3];
const PASSPHRASE = 'sesame';
const [SIGNED, NEVER_SIGNED] = [Buffer.from('signed'), Buffer.from('never signed')];

// Stretching a passphrase is slow by design, and is not our code.
bcrypt.pbkdf = () => 0;

const securityKeys = KEYS.slice(0, 2).map(({ publicKey: { type, blob } }) => {
  const fields = new Writer()
    .string(`sk-${type}@openssh.com`)
    .bytes(blob.subarray(4 + type.length));
  return PublicKey.fromBlob(fields.string('ssh:').build());
});
const publicKeys = [...KEYS.map((key) => key.publicKey), ...securityKeys];
const LIMITS = { criticalOptions: { 'force-command': 'true' }, extensions: { 'permit-pty': '' } };
const certificates = await Promise.all(
  publicKeys.map((publicKey) => certify({ publicKey }, LIMITS)),
);
const claims = (certificate) => ({ ...certificate, blob: undefined });

export const seeds = () => [
  ...[...publicKeys, ...certificates].map(({ blob }) => script(BLOB, blob)),
  ...KEYS.flatMap((key, index) => [
    ...key.publicKey.algorithms.map((name) =>
      script(SIGNATURE | (index << 2), key.sign(name, SIGNED)),
    ),
    script(OPENSSH_BODY, encodeOpenSshKey(key, index % 2 ? PASSPHRASE : undefined, 'comment')),
    script(OPENSSH_BODY, encodeOpenSshKey(key, undefined, '')),
    script(FILE, exported(key, { type: ['pkcs8', 'sec1', 'pkcs8', 'sec1', 'pkcs1'][index] })),
  ]),
  ...securityKeys.map(({ type }, index) =>
    script(
      SIGNATURE | ((KEYS.length + index) << 2),
      new Writer().string(type).string(Buffer.alloc(64)).byte(1).uint32(0),
    ),
  ),
  script(FILE, exported(KEYS[1], { type: 'sec1', cipher: 'aes-128-cbc', passphrase: PASSPHRASE })),
  script(FILE, Buffer.from(`\ufeff${formatPrivateKey(userKey)}`, 'utf16le')),
];

const exported = (key, options) =>
  createPrivateKey({ key: key.revealJwk(), format: 'jwk' }).export({ format: 'pem', ...options });

export const words = [
  ...wireWords(...SIGNATURE_ALGORITHMS, ...SIGNATURE_ALGORITHMS.map(certifiedName)),
  ...wireWords('aes128-cbc', 'aes256-gcm@openssh.com', 'aes192-ctr', 'bcrypt', 'none'),
  ...['PuTTY-User-Key-File', 'ENCRYPTED ', 'PUBLIC KEY'],
];

function fuzzBlob(blob) {
  const shown = unlessRefused(KeyError, () => readShownKey(blob));
  if (!shown) return;
  const { key, certificate } = shown;
  const again = parseKeyLine(`${certificate ?? key}`);
  assert(again.key.equals(key) && PublicKey.fromBlob(key.blob).equals(key));
  unlessRefused(KeyError, () => key.toKeyObject());
  if (!certificate) return;
  assert(certificate.validAfter >= 0 && certificate.validBefore >= 0, 'an invalid date');
  if (certificate.isSignedBy([authority.publicKey]))
    assert.deepEqual(claims(certificate), claims(certificates.find((one) => one.key.equals(key))));
}

function fuzzSignature(key, signature) {
  const verified = key.algorithms.filter((name) => key.verify(name, SIGNED, signature));
  assert(verified.length <= 1, 'one signature for two algorithms');
  for (const name of verified) assert(!key.verify(name, NEVER_SIGNED, signature), 'a forgery');
  // Of an Ed25519 signature there is only one spelling.
  if (verified[0] === 'ssh-ed25519') assert.deepEqual(signature, userKey.sign(verified[0], SIGNED));
}

function fuzzFile(contents, passphrase) {
  const key = unlessRefused(KeyError, () => parsePrivateKey(contents, passphrase));
  const written = key && unlessRefused(KeyError, () => formatPrivateKey(key));
  if (written) assert(parsePrivateKey(written).publicKey.equals(key.publicKey));
}

const armoured = (body) =>
  ['-----BEGIN', `${body.toString('base64')}\n-----END`, ''].join(' OPENSSH PRIVATE KEY-----\n');

export function fuzz(input) {
  const [kind, choice, bytes] = [input[0] & 3, input[0] >> 2, input.subarray(1)];
  if (kind === BLOB) fuzzBlob(bytes);
  else if (kind === SIGNATURE) fuzzSignature(publicKeys[choice % publicKeys.length], bytes);
  else fuzzFile(kind === FILE ? bytes : armoured(bytes), choice % 2 ? undefined : PASSPHRASE);
}
