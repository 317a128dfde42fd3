import { createHash, createPublicKey, type KeyObject, timingSafeEqual, verify } from 'node:crypto';
import { KeyError, messageOf } from '../errors.ts';
import { Reader } from '../wire/reader.ts';
import { ownCopy, Writer } from '../wire/writer.ts';
import { ecdsaTypes } from './ecdsa.ts';
import { ed25519 } from './ed25519.ts';
import type { Jwk } from './key-type.ts';
import { type KeyType, UnsupportedKeyError } from './key-type.ts';
import { rsa } from './rsa.ts';
import { securityKeyTypes } from './security-key.ts';

const KEY_TYPES: readonly KeyType[] = [ed25519, ...ecdsaTypes, ...securityKeyTypes, rsa];

/** Best first. */
export const SIGNATURE_ALGORITHMS = KEY_TYPES.flatMap((type) => [...type.digests.keys()]);

export function keyTypeNamed(name: string): KeyType {
  const type = KEY_TYPES.find((candidate) => candidate.name === name);
  if (!type)
    throw new UnsupportedKeyError(
      `keys of type ${JSON.stringify(name.slice(0, 64))} are not supported`,
    );
  return type;
}

/** The public half of a key: Ed25519, ECDSA, RSA, or a security key. */
export class PublicKey {
  /** Such as `ssh-ed25519`. */
  readonly type: string;
  /** The wire encoding (RFC 4253 §6.6), in canonical form. */
  readonly blob: Buffer;
  readonly #codec: KeyType;
  readonly #jwk: Jwk;

  private constructor(type: KeyType, jwk: Jwk) {
    this.type = type.name;
    this.#codec = type;
    this.blob = ownCopy(encode(type, jwk));
    this.#jwk = jwk;
  }

  /** Reads the wire encoding. Throws `KeyError`. */
  static fromBlob(blob: Buffer): PublicKey {
    try {
      const reader = new Reader(blob);
      const key = PublicKey.read(keyTypeNamed(reader.text()), reader);
      reader.end();
      return key;
    } catch (error) {
      throw error instanceof KeyError ? error : new KeyError(`damaged key: ${messageOf(error)}`);
    }
  }

  /** @internal The fields that follow the type's name. */
  static read(type: KeyType, reader: Reader): PublicKey {
    return new PublicKey(type, type.readPublic(reader));
  }

  /** @internal */
  static fromJwk(jwk: Jwk): PublicKey {
    const type = KEY_TYPES.find((candidate) => candidate.matches(jwk));
    if (!type) throw new KeyError(`${jwk.crv ?? jwk.kty} keys are not supported`);
    return PublicKey.fromBlob(encode(type, jwk));
  }

  /** As `ssh-keygen -l` prints it. */
  get fingerprint(): string {
    return `SHA256:${createHash('sha256').update(this.blob).digest('base64').replace(/=+$/, '')}`;
  }

  /** The signature algorithms for this key, best first. */
  get algorithms(): string[] {
    return [...this.#codec.digests.keys()];
  }

  /** Compares in constant time. */
  equals(other: PublicKey): boolean {
    return this.blob.length === other.blob.length && timingSafeEqual(this.blob, other.blob);
  }

  /** The key for `node:crypto`. Throws `KeyError` unless it is mathematically sound. */
  toKeyObject(): KeyObject {
    try {
      return createPublicKey({ key: this.#jwk, format: 'jwk' });
    } catch {
      throw new KeyError('damaged key: its numbers are not valid');
    }
  }

  /** @internal Throws as `toKeyObject` would. OpenSSL takes any 32 bytes for Ed25519, and slowly. */
  assertSound(): void {
    if (this.#jwk.crv !== 'Ed25519') this.toKeyObject();
  }

  /** Whether `signature` is this key's over `data`, made with exactly the agreed algorithm. */
  verify(algorithm: string, data: Buffer, signature: Buffer): boolean {
    const digest = this.#codec.digests.get(algorithm);
    if (digest === undefined) return false;
    try {
      const reader = new Reader(signature);
      if (reader.text() !== algorithm) return false;
      const key = this.toKeyObject();
      const raw = this.#codec.decodeSignature(reader.string(), key);
      const signed = this.#codec.signedBytes?.(data, reader, this.#jwk) ?? data;
      reader.end();
      return verify(digest, signed, { key, dsaEncoding: 'ieee-p1363' }, raw);
    } catch {
      return false;
    }
  }

  /** The form used in authorized_keys and known_hosts. */
  toString(): string {
    return `${this.type} ${this.blob.toString('base64')}`;
  }

  /** The same as `toString`. */
  toJSON(): string {
    return this.toString();
  }
}

function encode(type: KeyType, jwk: Jwk): Buffer {
  const writer = new Writer().string(type.name);
  type.writePublic(writer, jwk);
  return writer.build();
}
