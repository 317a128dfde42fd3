import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../protocol/errors.ts';
import { ConfigError } from './config-error.ts';

/** A folder that is missing will be made, if the nearest one that exists allows it. */
export function assertWritableFolder(path: string): void {
  if (!existsSync(path)) return assertWritableFolder(dirname(path));
  if (!statSync(path).isDirectory()) throw new ConfigError(`${path} is not a folder`);
  assertAccess(path, constants.W_OK | constants.X_OK, `the folder ${resolve(path)}`);
}

/** SQLite keeps two more files beside the database, and a command run as root may have left them. */
export function assertWritableDatabase(path: string): void {
  assertWritableFolder(dirname(path));
  for (const file of [path, `${path}-wal`, `${path}-shm`].filter(existsSync))
    assertAccess(file, constants.R_OK | constants.W_OK, file);
}

function assertAccess(path: string, mode: number, name: string): void {
  try {
    accessSync(path, mode);
  } catch (error) {
    const [owner, user] = [statSync(path).uid, process.getuid?.()];
    if (codeOf(error) === 'EROFS')
      throw new ConfigError(`cannot write to ${name}: its file system is read-only`);
    const cause = owner === user ? '' : `: it belongs to user ${owner}, and this is user ${user}`;
    throw new ConfigError(`cannot write to ${name}${cause}`);
  }
}
