// Nodes show clients the same host keys, and upstreams the same CA, without anybody copying a file.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Log } from '../gateway/log.ts';
import { Secret } from '../gateway/secret.ts';
import { createPrivateFile } from '../protocol/io/private-file.ts';
import { type KeyStore, OtherSecretKey, type SharedKey } from '../store/peers/key-rows.ts';

export interface KeyFile {
  path: string;
  /** The operator has named it, so if it exists it is never overwritten. */
  isNamed: boolean;
  /** Makes it with a new key, if it is missing. */
  create(): Promise<unknown>;
}

export interface Sharing {
  store: KeyStore;
  dataDir: string;
  log: Log;
  /** Throws unless this node can use the key. `place` is for the error. */
  check(place: string, text: string): void;
}

const hashOf = (text: Secret) => createHash('sha256').update(text.reveal()).digest('hex');

const read = (path: string): SharedKey => ({
  text: new Secret(readFileSync(path, 'utf8')),
  since: statSync(path).mtimeMs,
});

/** Leaves the file and the database with the same key, unless the log says why not. */
export async function shareKeyFile(file: KeyFile, sharing: Sharing): Promise<void> {
  // What the file held at the last start, which tells on which side a difference has come about.
  const note = join(sharing.dataDir, 'shared-keys', `${basename(file.path)}.sha256`);
  // An empty note, as a power cut can leave, must not look like a rotation.
  const lastHash = (existsSync(note) && readFileSync(note, 'utf8')) || undefined;
  try {
    await reconcile(file, lastHash, sharing);
  } catch (error) {
    if (!(error instanceof OtherSecretKey)) throw error;
    sharing.log.error({ path: file.path, error: error.message }, "the cluster's key is not used");
    return void (await file.create());
  }
  // Only if it has changed, so that a node starts on a full disk.
  const hash = hashOf(read(file.path).text);
  if (hash === lastHash) return;
  mkdirSync(dirname(note), { recursive: true, mode: 0o700 });
  writeFileSync(`${note}.new`, hash, { flush: true });
  renameSync(`${note}.new`, note);
}

async function reconcile(
  { path, isNamed, create }: KeyFile,
  lastHash: string | undefined,
  sharing: Sharing,
): Promise<void> {
  const { store, log, check } = sharing;
  const name = basename(path);
  const [stored, existed] = [await store.get(name), existsSync(path)];
  if (stored && !existed) return take(path, stored, sharing);
  await create();

  const ours = read(path);
  check(`host key ${path}`, ours.text.reveal());
  const theirs = stored ?? (await store.add(name, ours));
  if (hashOf(ours.text) === hashOf(theirs.text)) return;
  const isRotated = lastHash !== undefined && lastHash !== hashOf(ours.text);
  // Of two keys that meet for the first time, clients are likelier to know the older.
  const isElder = lastHash === undefined && existed && ours.since < theirs.since;
  if (isRotated || isElder) {
    // No older key may undo a rotation.
    await store.replace(name, isRotated ? { ...ours, since: 0 } : ours);
    log.warn({ path }, "this key replaces the cluster's; restart the other nodes");
  } else if (isNamed && existed) log.warn({ path }, "this key differs from the cluster's");
  else take(path, theirs, sharing);
}

function take(path: string, { text }: SharedKey, { log, check }: Sharing): void {
  check(`the cluster's key for ${path}`, text.reveal());
  const old = existsSync(path) && `${path}.replaced-${hashOf(read(path).text).slice(0, 8)}`;
  if (old) renameSync(path, old);
  createPrivateFile(path, text.reveal());
  log[old ? 'warn' : 'info']({ path, old: old || undefined }, 'key taken from the cluster');
}
