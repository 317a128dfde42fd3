import { constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { adminTokenPath, readAdminToken } from '../config/admin-token.ts';
import { hostKeyPaths, readHostKeys } from '../config/host-keys.ts';
import { permissionsPath, readPermissions } from '../config/permissions-file.ts';
import { loadSecretKey, secretKeyPath } from '../config/secret-key.ts';
import { adminAddressOf } from '../config/web-settings.ts';
import { assertWritableDatabase, assertWritableFolder } from '../config/writable.ts';
import type { ConfigFlags } from './config-flags.ts';
import { readEnvironment } from './environment.ts';
import { print, printable } from './terminal.ts';

interface CheckFlags extends ConfigFlags {
  user?: string;
  to?: string;
}

/** Reads all that a start would read, but for the database, and changes nothing. */
export async function check({ user, to, ...flags }: CheckFlags): Promise<void> {
  if ((user === undefined) !== (to === undefined)) throw new Error('--user and --to go together');
  const environment = readEnvironment(flags);
  const config = await environment.loadConfig();
  const permissions = await readPermissions(config);
  if (user !== undefined && to !== undefined) {
    const { checkUserDestination } = await import('./check-destination.ts');
    if (!(await checkUserDestination({ ...flags, user, to }, config, permissions)))
      process.exitCode = 1;
    return;
  }

  const hostKeys = hostKeyPaths(config);
  readHostKeys(config, environment.hostKeyPassphrase, true);
  for (const path of hostKeys) if (!existsSync(path)) assertWritableFolder(dirname(path));
  if (config.database.engine === 'sqlite') assertWritableDatabase(config.database.path);
  adminAddressOf(config, (environment.adminToken ?? readAdminToken(config.dataDir)) !== undefined);
  if (!environment.secretKey && existsSync(secretKeyPath(config.dataDir)))
    loadSecretKey(config.dataDir);

  const exposed = [...hostKeys, adminTokenPath(config.dataDir), secretKeyPath(config.dataDir)]
    .filter((path) => (statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & constants.S_IROTH)
    .map((path) => `${path} can be read by every user of this machine`);
  for (const warning of [...config.warnings, ...exposed]) print(`warning: ${printable(warning)}`);
  print(
    config.path
      ? `${printable(config.path)} is valid; users: ${config.users.length}${config.routes.length > 0 ? `, routes: ${config.routes.length}` : ''}`
      : 'There is no config file; the settings are valid.',
  );
  if (permissions)
    print(`${printable(permissionsPath(config))} is valid; users: ${permissions.size}`);
}
