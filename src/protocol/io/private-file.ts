import { randomUUID } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../errors.ts';

/**
 * Makes a file that only its owner can read, unless it exists. It appears whole or not at all, even
 * if we crash or another process is making it too. Returns whether this call made it.
 */
export function createPrivateFile(path: string, contents: string | Uint8Array): boolean {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${randomUUID()}`;
  const options = { mode: 0o600, flag: 'wx', flush: true };
  try {
    writeFileSync(draft, contents, options);
    try {
      linkSync(draft, path);
    } catch {
      // Some volumes have no hard links. If the file exists, this fails in turn.
      writeFileSync(path, contents, options);
    }
    syncFolder(dirname(path));
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** A new name outlasts a power cut only after this. */
export function syncFolder(path: string): void {
  let folder: number | undefined;
  try {
    folder = openSync(path, 'r');
    fsyncSync(folder);
  } catch {
    // Not every file system can.
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}
