import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Secret } from '../gateway/secret.ts';
import { KeyError } from '../protocol/errors.ts';
import { createKeyFileIfMissing, KEY_KINDS } from '../protocol/keys/host-key-file.ts';
import { parsePrivateKey } from '../protocol/keys/key-file.ts';
import type { PrivateKey } from '../protocol/keys/private-key.ts';
import type { Config } from './config.ts';
import { ConfigError } from './config-error.ts';
import { createProxysshKey, proxysshKeyPaths } from './proxyssh-keys.ts';
import { readTextFile } from './text-file.ts';
import { assertWritableFolder } from './writable.ts';

/** A named key is the only one, or clients that know it would be shown another and take fright. */
export function hostKeyPaths({ file, hostKeyDir, inlineHostKey, preset }: Config): string[] {
  if (preset) return proxysshKeyPaths(preset.hostKeyPrefix);
  if (inlineHostKey) return [];
  return file.host_key_file
    ? [file.host_key_file]
    : KEY_KINDS.map((kind) => join(hostKeyDir, `ssh_host_${kind}_key`));
}

/** Returns whether this call made it. */
export async function createHostKeyIfMissing({ preset }: Config, path: string): Promise<boolean> {
  try {
    return await (preset ? createProxysshKey(path) : createKeyFileIfMissing(path));
  } catch (error) {
    // The system's own error names a temporary file, and no cause.
    assertWritableFolder(dirname(path));
    throw error;
  }
}

/** Returns the paths of the keys that it made. */
export async function createMissingHostKeys(config: Config): Promise<string[]> {
  const made = hostKeyPaths(config).map(async (path) =>
    (await createHostKeyIfMissing(config, path)) ? [path] : [],
  );
  return (await Promise.all(made)).flat();
}

export const readHostKey = (path: string, passphrase: Secret | undefined): PrivateKey =>
  parseHostKey(`host key ${path}`, readTextFile(path), passphrase);

export function parseHostKey(
  place: string,
  text: string,
  passphrase: Secret | undefined,
): PrivateKey {
  try {
    return parsePrivateKey(text, passphrase?.reveal());
  } catch (error) {
    throw error instanceof KeyError ? new ConfigError(`${place}: ${error.message}`) : error;
  }
}

/** Each with its certificate, if it has one. With `skipMissing`, keys that a start would make are left out. */
export function readHostKeys(
  config: Config,
  passphrase: Secret | undefined,
  skipMissing = false,
): PrivateKey[] {
  const paths = hostKeyPaths(config).filter((path) => !skipMissing || existsSync(path));
  const keys = paths.map((path) => readHostKey(path, passphrase));
  if (config.inlineHostKey)
    keys.push(parseHostKey('hostkey', config.inlineHostKey.reveal(), passphrase));
  for (const [index, certificate] of config.hostCertificates.entries()) {
    const place = keys.findIndex(
      (key) => key.publicKey.equals(certificate.key) && !key.certificate,
    );
    const key = keys[place];
    if (!key)
      throw new ConfigError(
        `host_certificate_files[${index}]: is for none of the host keys, or for one that has a certificate already`,
      );
    keys[place] = key.withCertificate(certificate);
  }
  return keys;
}
