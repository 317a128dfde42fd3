// Revoked keys: a plain list of them, or a KRL as described in OpenSSH's PROTOCOL.krl.
import { createHash } from 'node:crypto';
import { KeyError, messageOf } from '../errors.ts';
import { bitLength, Reader } from '../wire/reader.ts';
import { Writer } from '../wire/writer.ts';
import { Certificate, readShownKey } from './certificate.ts';
import {
  decodeKeyText,
  detectEncoding,
  looksLikeKeyLine,
  mapKeyLines,
  parseKeyLine,
} from './key-line.ts';
import { UnsupportedKeyError } from './key-type.ts';
import type { PublicKey } from './public-key.ts';

const MAGIC = Buffer.from('SSHKRL\n\0');
const FORMAT_VERSION = 1;
const Section = { Certificates: 1, Keys: 2, Sha1: 3, Signature: 4, Sha256: 5, Extension: 255 };
const CertificateSection = { Serials: 0x20, Range: 0x21, Bitmap: 0x22, Ids: 0x23, Extension: 0x39 };
const HASH_LENGTHS = new Map([
  [Section.Sha1, 20],
  [Section.Sha256, 32],
]);
const ENCODED_KEY = /AAAA[A-Za-z0-9+/]{60}/;

/** Keys and certificates that are refused, whatever else speaks for them. */
export interface RevocationList {
  /** A certificate is revoked with its key, and with its authority. */
  isRevoked(key: PublicKey | Certificate): boolean;
}

type CertificateRule = (certificate: Certificate) => boolean;

interface Revoked {
  /** SHA-1 and SHA-256 of keys, in hex. */
  hashes: Set<string>;
  rules: CertificateRule[];
}

const hashOf = (digest: string, blob: Buffer) => createHash(digest).update(blob).digest('hex');

const isKrl = (contents: Uint8Array): boolean => MAGIC.equals(contents.subarray(0, MAGIC.length));

/**
 * Reads a KRL from `ssh-keygen -k`, or text with one public key on each line. Throws `KeyError`
 * if any of it is not understood, since that part might revoke something.
 */
export function parseRevocationList(contents: Buffer | string): RevocationList {
  const { hashes, rules } =
    typeof contents !== 'string' && isKrl(contents) ? readKrl(contents) : readList(contents);
  const hasKey = ({ blob }: PublicKey) =>
    hashes.has(hashOf('sha256', blob)) || hashes.has(hashOf('sha1', blob));
  return {
    isRevoked: (shown) =>
      shown instanceof Certificate
        ? hasKey(shown.key) || hasKey(shown.authority) || rules.some((revokes) => revokes(shown))
        : hasKey(shown),
  };
}

/** As in OpenSSH, a certificate in the list stands for its key. */
function readList(contents: Buffer | string): Revoked {
  const hashes = new Set(mapKeyLines(contents, readListedKey).flat());
  if (mixesEncodings(contents))
    throw new KeyError('the revocation list is damaged, or is partly UTF-16 and partly not');
  return { hashes, rules: [] };
}

/** A key that was appended in the other encoding would pass for the rest of a comment. */
function mixesEncodings(contents: Buffer | string): boolean {
  const isWide = typeof contents !== 'string' && detectEncoding(contents) !== 'utf-8';
  return (
    decodeKeyText(contents).includes('\0') ||
    (isWide && ENCODED_KEY.test(contents.toString('latin1')))
  );
}

function readListedKey(line: string): string[] {
  if (line === 'SSHKRL') throw new Error('this is a damaged KRL, or one that was read as text');
  const [type = '', encoded = '', ...comment] = line.split(/\s+/);
  // Joining files without a final line break would hide the second key in a comment.
  if (looksLikeKeyLine(line) && ENCODED_KEY.test(comment.join(' ')))
    throw new Error('it holds two keys; give each a line of its own');
  try {
    return [hashOf('sha256', parseKeyLine(line).key.blob)];
  } catch (error) {
    // Old lists are full of DSA and short RSA keys, which cannot log in anyway.
    const isIntact =
      error instanceof UnsupportedKeyError &&
      Buffer.from(encoded, 'base64')
        .subarray(0, 4 + type.length)
        .equals(new Writer().string(type).build());
    if (isIntact) return [];
    throw error;
  }
}

/** Keys are compared in canonical form, so another spelling of one must be brought into it. */
function canonical(blob: Buffer): Buffer {
  try {
    return readShownKey(blob).key.blob;
  } catch (error) {
    if (error instanceof UnsupportedKeyError) return blob;
    throw error;
  }
}

function readKrl(contents: Buffer): Revoked {
  const revoked: Revoked = { hashes: new Set(), rules: [] };
  try {
    const reader = new Reader(Buffer.from(contents), MAGIC.length);
    if (reader.uint32() !== FORMAT_VERSION) throw new Error('its format version is unknown');
    reader.bytes(3 * 8); // Its own version, its date, and flags.
    reader.string(); // Reserved.
    reader.string(); // A comment.
    reader.repeated(() => readSection(reader, revoked));
  } catch (error) {
    throw new KeyError(`damaged revocation list: ${messageOf(error)}`);
  }
  return revoked;
}

function readSection(krl: Reader, { hashes, rules }: Revoked): void {
  const [type, section] = [krl.byte(), new Reader(krl.string())];
  if (type === Section.Certificates) {
    const named = section.string();
    const authority = named.length === 0 ? undefined : canonical(named);
    section.string(); // Reserved.
    const own = section.repeated(() =>
      readCertificateRule(section.byte(), new Reader(section.string())),
    );
    // An empty authority stands for all of them.
    rules.push(
      (one) =>
        (!authority || one.authority.blob.equals(authority)) && own.some((revokes) => revokes(one)),
    );
  } else if (type === Section.Keys) {
    section.repeated(() => hashes.add(hashOf('sha256', canonical(section.string()))));
  } else if (HASH_LENGTHS.has(type)) {
    for (const hash of section.repeated(() => section.string())) {
      if (hash.length !== HASH_LENGTHS.get(type)) throw new Error('a hash has the wrong length');
      hashes.add(hash.toString('hex'));
    }
  } else if (type === Section.Signature) {
    krl.string(); // OpenSSH skips these too.
  } else {
    skipExtension(type === Section.Extension, section);
  }
}

function readCertificateRule(type: number, data: Reader): CertificateRule {
  if (type === CertificateSection.Serials) {
    const serials = new Set(data.repeated(() => data.uint64()));
    return ({ serial }) => serials.has(serial);
  }
  if (type === CertificateSection.Range) {
    const [first, last] = [data.uint64(), data.uint64()];
    data.end();
    if (first > last) throw new Error('a range of serials runs backwards');
    return ({ serial }) => serial >= first && serial <= last;
  }
  if (type === CertificateSection.Bitmap) {
    const [first, bitmap] = [data.uint64(), data.mpint()];
    data.end();
    if (first + BigInt(bitLength(bitmap)) > 2n ** 64n)
      throw new Error('a bitmap runs past the last serial');
    return ({ serial }) => {
      const bit = Number(serial - first);
      return bit >= 0 && (((bitmap.at(-1 - Math.floor(bit / 8)) ?? 0) >> (bit % 8)) & 1) === 1;
    };
  }
  if (type === CertificateSection.Ids) {
    const ids = new Set(data.repeated(() => data.string().toString()));
    return ({ id }) => ids.has(id);
  }
  skipExtension(type === CertificateSection.Extension, data);
  return () => false;
}

function skipExtension(isExtension: boolean, data: Reader): void {
  if (!isExtension) throw new Error('it has a section of an unknown type');
  data.string();
  if (data.boolean()) throw new Error('it has a critical extension that is not supported');
  data.string();
  data.end();
}
