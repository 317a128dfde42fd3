import { statfsSync } from 'node:fs';
import { StoreFault } from '../gateway/store-fault.ts';
import { messageOf } from '../protocol/errors.ts';

/** What SQLite needs for the index of its log, without which it cannot even read. */
const INDEX_BYTES = 32 * 1024;

// By the texts of sqlite3_errstr, since only an error's message comes across from the thread.
export const isLocked = (error: unknown): boolean =>
  messageOf(error).includes('database is locked');

/** A `StoreFault` if the error is one, and else the error itself. */
export function diagnose(error: unknown, path: string): unknown {
  const message = messageOf(error);
  if (isLocked(error)) return new StoreFault('is busy', error);
  if (message.includes('readonly database')) return new StoreFault('is read-only', error);
  if (message.includes('disk is full')) return new StoreFault('has a full disk', error);
  if (!/disk I\/O error|unable to open database|image is malformed/.test(message)) return error;
  return new StoreFault(lacksRoom(path) ? 'has a full disk' : 'cannot use its files', error);
}

function lacksRoom(path: string): boolean {
  try {
    const { bavail, bsize, files, ffree } = statfsSync(path);
    return bavail * bsize < INDEX_BYTES || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}
