import { createPrivateKey } from 'node:crypto';
import { KeyError, messageOf } from '../errors.ts';
import { decodeKeyText } from './key-line.ts';
import {
  decodeOpenSshKey,
  encodeOpenSshKey,
  missingPassphrase,
  wrongPassphrase,
} from './openssh-key-file.ts';
import { PrivateKey, type Signer } from './private-key.ts';

const PEM_BLOCK = /-----BEGIN ((?:[A-Z]+ )?PRIVATE KEY)-----([\s\S]*?)-----END \1-----/;
const OPENSSH_LABEL = 'OPENSSH PRIVATE KEY';
const SEED_LENGTH = 32;
/** What comes before the seed in the PKCS#8 form of an Ed25519 key (RFC 8410 §7). */
const BEFORE_SEED = Buffer.from('302e020100300506032b657004220420', 'hex');

/**
 * Reads a private key in OpenSSH's format, PKCS#8, PKCS#1 or SEC1, or proxyssh's bare Ed25519 seed.
 * Throws a `KeyError` that says whether it is damaged or the passphrase is wrong. Default passphrase: none.
 */
export function parsePrivateKey(contents: string | Buffer, passphrase?: string): PrivateKey {
  const text = decodeKeyText(contents);
  const [block, label, body] = PEM_BLOCK.exec(text) ?? [];
  if (block === undefined || body === undefined) throw new KeyError(whyNoKey(text));
  try {
    const bytes = Buffer.from(body, 'base64');
    const isSeed = label === 'PRIVATE KEY' && bytes.length === SEED_LENGTH && !isCutPkcs8(bytes);
    const key =
      label === OPENSSH_LABEL
        ? decodeOpenSshKey(bytes, passphrase)
        : isSeed
          ? fromSeed(bytes)
          : decodePem(block, passphrase);
    assertSigns(key);
    return key;
  } catch (error) {
    throw error instanceof KeyError ? error : new KeyError(`damaged key: ${messageOf(error)}`);
  }
}

/** Writes a private key in OpenSSH's format. Throws `KeyError` if it is damaged. Default: no passphrase and no comment. */
export function formatPrivateKey(
  key: PrivateKey,
  options: { passphrase?: string; comment?: string } = {},
): string {
  // A damaged RSA key may sign by numbers that this format leaves out.
  parsePrivateKey(armoured(encodeOpenSshKey(key, undefined, '')));
  return armoured(encodeOpenSshKey(key, options.passphrase, options.comment ?? ''));
}

function armoured(contents: Buffer): string {
  const body = contents.toString('base64').replace(/.{1,70}/g, '$&\n');
  return `-----BEGIN ${OPENSSH_LABEL}-----\n${body}-----END ${OPENSSH_LABEL}-----\n`;
}

const isCutPkcs8 = (bytes: Buffer) => bytes.subarray(0, BEFORE_SEED.length).equals(BEFORE_SEED);

function fromSeed(seed: Buffer): PrivateKey {
  const key = Buffer.concat([BEFORE_SEED, seed]);
  return new PrivateKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
}

function decodePem(block: string, passphrase: string | undefined): PrivateKey {
  const encrypted = /^-----BEGIN ENCRYPTED|Proc-Type: *4,ENCRYPTED/.test(block);
  if (encrypted && !passphrase) throw missingPassphrase();
  // OpenSSL wants no indentation, and no empty line but the one that follows headers.
  const lines = block.split(/[\r\n]+/).map((line) => line.trim());
  const pem = lines
    .filter(Boolean)
    .join('\n')
    .replace(/^DEK-Info:.*$/m, '$&\n');
  try {
    return new PrivateKey(createPrivateKey({ key: pem, passphrase }));
  } catch (error) {
    throw encrypted && !(error instanceof KeyError) ? wrongPassphrase() : error;
  }
}

/** A damaged private half imports without complaint, and would fail every handshake later. */
function assertSigns(key: PrivateKey): void {
  const [algorithm = ''] = key.publicKey.algorithms;
  const sample = Buffer.from('sample');
  if (!key.publicKey.verify(algorithm, sample, key.sign(algorithm, sample))) {
    throw new Error('its two halves do not match');
  }
}

function whyNoKey(text: string): string {
  if (text.includes('PuTTY-User-Key-File')) {
    return "this is a PuTTY key; export it in OpenSSH's format with puttygen";
  }
  if (/^\s*(ssh|ecdsa|sk)-|PUBLIC KEY/.test(text)) return 'this is a public key, not a private one';
  return /-----BEGIN .*PRIVATE KEY/.test(text)
    ? 'damaged key: it has no END line'
    : 'no private key found';
}

/** A key as options take it: a signer, or the contents of a key file without a passphrase. */
export type KeyInput = Signer | string | Buffer;

export const toSigner = (input: KeyInput): Signer =>
  typeof input === 'string' || Buffer.isBuffer(input) ? parsePrivateKey(input) : input;
