import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { bothEngines, createUsersTable, insertUser, sqliteDatabase } from '../support/databases.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { canTunnel } from '../support/tunnel.ts';

const engines = await bothEngines();
const SECRET_KEY = 'k'.repeat(32);
const TOTP = 'JBSWY3DPEHPK3PXP';

/** A folder and a database, with a way to run commands on them. */
function site(database, env = { SECRET_KEY }) {
  const dir = tempDir();
  writeFileSync(join(dir, 'config.json'), '{"host_key_file": "host_key"}');
  const options = { dir, env: { DATABASE_URL: database.url, ...env } };
  const cli = (...args) => sallyport(args, { cwd: dir, env: options.env });
  return {
    ...database,
    dir,
    cli,
    start: (config = {}) => startGateway({ ...options, config }),
    users: async () => JSON.parse((await cli('user', 'list', '--json')).stdout),
    async backup() {
      expect(await cli('backup', 'saved.gz')).toMatchObject({ code: 0, stderr: '' });
      return join(dir, 'saved.gz');
    },
  };
}

const get = async (gateway, path) => (await gateway.api(`/api/v1${path}`)).json();
const post = async (gateway, path, body) =>
  (await gateway.api(`/api/v1${path}`, { method: 'POST', body: JSON.stringify(body) })).json();
const logIn = (gateway) => canTunnel(gateway, { user: 'ana', password: 'secret' });

sideBySide('backup and restore', () => {
  describe.each([engines, engines.toReversed()])(
    'from one engine to the other',
    ([from, makeSource], [to, makeTarget]) => {
      test(`a running gateway on ${from} comes back whole on ${to}`, async () => {
        const config = { users: [{ username: 'gone', password: 'from the file' }] };
        const [source, target] = [site(await makeSource()), site(await makeTarget())];
        const old = await source.start(config);
        await old.save({
          username: 'ana',
          password: 'secret',
          limit_mbps_up: 2.5,
          quota_bytes: 2 ** 40,
          quota_reset: 'monthly',
          valid_days: 30,
          note: 'é\n"x"',
        });
        await old.save({ username: 'second', password: 'other', totp_secret: TOTP, allow: [] });
        await old.remove('gone');
        const { token } = await post(old, '/tokens', { name: 'billing', role: 'read-only' });
        await post(old, '/bans', { address: '192.0.2.7', seconds: 3600 });
        expect(await logIn(old)).toBe(true);
        await expect
          .poll(async () => (await get(old, '/audit?event=logout')).items)
          .toHaveLength(1);
        const paths = ['/users/ana/usage', '/users', '/bans', '/tokens'];
        const before = [];
        for (const path of paths) before.push(await get(old, path));
        expect(before[1].items[0].bytes_down).toBeGreaterThan(0);

        const file = await source.backup();
        expect(statSync(file).mode & 0o777).toBe(0o600);
        expect(gunzipSync(readFileSync(file)).toString()).not.toMatch(
          new RegExp(`${TOTP}|${token}|PRIVATE KEY|LS0tLS1CRUdJTi`),
        );
        expect(await target.cli('restore', file)).toMatchObject({ code: 0, stderr: '' });

        const restored = await target.start(config);
        expect(await Promise.all(paths.map((path) => get(restored, path)))).toEqual(before);
        expect((await get(restored, '/server')).host_keys).toEqual(
          (await get(old, '/server')).host_keys,
        );
        const events = async (gateway) =>
          (await get(gateway, '/audit')).items.map(({ id: _, ...entry }) => entry);
        expect(await events(restored)).toEqual([
          expect.objectContaining({ event: 'backup.restored', actor: 'cli' }),
          ...(await events(old)),
        ]);
        expect(
          (await restored.api('/api/users', { headers: { Authorization: `Bearer ${token}` } }))
            .status,
        ).toBe(200);
        expect(await logIn(restored)).toBe(true);
      });

      test(`an adopted table of many pages keeps its rows and restrictions from ${from} to ${to}`, async () => {
        const [source, target] = [site(await makeSource()), site(await makeTarget())];
        await source.script(`${createUsersTable(', banned int default 0')};
      insert into ssh_users (username, password) with recursive n (i) as (select 1 union all select i + 1 from n where i < 2500) select 'u' || i, 'plain-secret' from n;
      update ssh_users set banned = 1 where username = 'u7'`);
        await source.cli('user', 'list');
        await source.script(
          'insert into sallyport_usage (username, bytes_up, bytes_down) select username, length(username), 1 from ssh_users',
        );
        const file = await source.backup();
        expect(gunzipSync(readFileSync(file)).toString()).not.toContain('plain-secret');
        expect((await target.cli('restore', file)).stdout).toContain('accounts: 2500');

        const users = await target.users();
        expect(users).toEqual(await source.users());
        expect(users.filter(({ problem }) => problem)).toMatchObject([{ username: 'u7' }]);
        expect(await target.script('select distinct password from ssh_users')).toEqual([
          { password: 'plain-secret' },
        ]);
      });

      test(`--force replaces what a running gateway on ${to} holds`, async () => {
        const [source, target] = [site(await makeSource()), site(await makeTarget())];
        await source.cli('init');
        await source.cli('user', 'add', 'ana', '--password', 'secret');
        const file = await source.backup();
        const gateway = await target.start();
        await gateway.save({ username: 'later', password: 'x' });
        expect(await target.cli('restore', file)).toMatchObject({
          code: 1,
          stderr: expect.stringContaining('--force'),
        });
        expect(await target.cli('restore', file, '--force')).toMatchObject({ code: 0, stderr: '' });
        await expect.poll(gateway.users).toMatchObject([{ username: 'ana' }]);
        expect(readdirSync(target.dir).filter((name) => name.startsWith('host_key'))).toHaveLength(
          2,
        );
      });
    },
  );

  test('a damaged, foreign or newer file changes nothing', async () => {
    const [source, target] = [site(sqliteDatabase()), site(sqliteDatabase())];
    await source.cli('user', 'add', 'ana');
    await target.cli('user', 'add', 'kept');
    const whole = readFileSync(await source.backup());
    const text = gunzipSync(whole).toString();
    for (const [bytes, complaint] of [
      [whole.subarray(0, -4), 'damaged'],
      [gzipSync(text.replace('{"end":true}\n', '')), 'cut off'],
      [gzipSync(text.replace('"sallyport_audit"', '"sqlite_master"')), 'damaged'],
      [gzipSync(text.replace('"version":1', '"version":2')), 'newer release'],
      ['username,password\n', 'not a backup'],
    ]) {
      writeFileSync(join(target.dir, 'bad'), bytes);
      expect(await target.cli('restore', 'bad', '--force')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(complaint),
      });
    }
    expect(await target.users()).toMatchObject([{ username: 'kept' }]);
  });

  test('restoring needs the key, unless it is said to be lost', async () => {
    const [source, lost, kept] = [1, 2, 3].map(() => site(sqliteDatabase(), {}));
    await source.cli('user', 'add', 'second', '--totp-secret', TOTP);
    await source.script(insertUser('scripted'));
    const file = await source.backup();

    expect(await lost.cli('restore', file)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another key'),
    });
    expect((await lost.cli('restore', file, '--key-lost')).code).toBe(0);
    expect(await lost.users()).toMatchObject([{ username: 'scripted' }, { status: 'unusable' }]);
    await lost.cli('user', 'set', 'second', '--totp-secret', 'none');
    expect((await lost.users())[1].status).toBe('active');

    mkdirSync(join(kept.dir, 'data'));
    copyFileSync(join(source.dir, 'data/secret-key'), join(kept.dir, 'data/secret-key'));
    expect((await kept.cli('restore', file)).code).toBe(0);
    expect((await kept.users())[1]).toMatchObject({ status: 'active', has_totp: true });
  });

  test('a backup neither overwrites a file nor invents a database', async () => {
    const { cli, dir, backup } = site(sqliteDatabase());
    expect(await cli('backup', 'saved.gz')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no database'),
    });
    expect(existsSync(join(dir, 'saved.gz'))).toBe(false);
    await cli('user', 'add', 'ana');
    await backup();
    expect((await cli('backup', 'saved.gz')).stderr).toContain('--force');
    expect((await cli('backup', 'saved.gz', '--force')).code).toBe(0);
  });
});
