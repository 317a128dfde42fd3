import { messageOf } from '../errors.ts';
import { type CryptoBackend, TAG_LENGTH } from './crypto-backend.ts';
import { nodeCrypto } from './node-crypto.ts';
import { loadOpenSsl } from './openssl.ts';

export interface BackendChoice {
  backend: CryptoBackend;
  /** Why the fast one is not in use. */
  fallbackReason?: string;
}

let choice: BackendChoice | undefined;

/** OpenSSL in place if it loads and agrees with `node:crypto` on a sample, else the latter. */
export function bestBackend(): BackendChoice {
  try {
    choice ??= { backend: verified(loadOpenSsl()) };
  } catch (error) {
    choice = { backend: nodeCrypto, fallbackReason: messageOf(error) };
  }
  return choice;
}

function verified(backend: CryptoBackend): CryptoBackend {
  if (!sample(backend).equals(sample(nodeCrypto))) throw new Error('its self-test failed');
  return backend;
}

function sample(backend: CryptoBackend): Buffer {
  const key = Buffer.alloc(32, 'key');
  const bytes = Buffer.alloc(256, 'sample');
  const [gcmTag, polyTag] = [Buffer.alloc(TAG_LENGTH), Buffer.alloc(TAG_LENGTH)];
  backend.gcmSeal(key, key.subarray(0, 12), key, bytes, gcmTag);
  const opens = (tag: Buffer) =>
    Number(backend.gcmOpen(key, key.subarray(0, 12), key, Buffer.from(bytes), tag));
  const verdicts = Buffer.of(opens(gcmTag), opens(Buffer.alloc(TAG_LENGTH)));
  const aes = backend.aes('ctr', key, key.subarray(0, 16), true);
  aes.update(bytes);
  aes.dispose();
  backend.chacha20(key, key.subarray(0, 16), bytes);
  backend.poly1305(key, bytes, polyTag);
  return Buffer.concat([bytes, gcmTag, polyTag, verdicts]);
}
