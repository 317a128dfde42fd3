import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { tempDir } from '../../test/support/cleanup.ts';
import { Secret } from '../gateway/secret.ts';
import { shareKeyFile } from './shared-key-files.ts';

test('a start rewrites no note, and one that a crash has emptied undoes no rotation', async () => {
  const dataDir = tempDir();
  const [path, note] = [join(dataDir, 'key'), join(dataDir, 'shared-keys/key.sha256')];
  let shared = 'old';
  const store = { get: async () => ({ text: new Secret(shared), since: 0 }), replace: vi.fn() };
  const sharing = { store, dataDir, log: { info() {}, warn() {} }, check() {} };
  const start = () => shareKeyFile({ path, isNamed: false, async create() {} }, sharing);
  await start();
  utimesSync(note, 0, 0);
  await start();
  expect(statSync(note).mtimeMs).toBe(0);

  writeFileSync(note, '');
  shared = 'rotated';
  await start();
  expect(store.replace).not.toHaveBeenCalled();
  expect(readFileSync(path, 'utf8')).toBe('rotated');
});
