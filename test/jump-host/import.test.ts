import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { postgresDatabase, sqliteDatabase } from '../support/databases.ts';
import { sallyport } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { freePort } from '../support/net.ts';
import { startPostgres } from '../support/postgres.ts';
import { output } from '../support/process.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { through } from '../support/ssh.ts';
import { canTunnel } from '../support/tunnel.ts';
import { CLIENT } from './provider.ts';
import { dirWithPermissions, loopbackFor, startJumpHost, textBrowser } from './support.ts';

const postgres = await startPostgres();

/** The tables as its ORM makes them. */
const tables = (id, time) => `
  create table users (id ${id}, name text, session_id text, access_token text, token_type text,
    refresh_token text, expiry ${time});
  create table user_public_keys (id ${id}, user_id bigint references users (id), name text, public_key text);
  create unique index idx_user_public_keys_public_key on user_public_keys (public_key)`;

sideBySide('coming from Jump Gopher', () => {
  describe.each([
    [
      'SQLite',
      (dir) => sqliteDatabase(join(dir, 'data/data.db')),
      tables('integer primary key autoincrement', 'datetime'),
    ],
    [
      'PostgreSQL',
      () => postgresDatabase(postgres),
      tables('bigserial primary key', 'timestamptz'),
    ],
  ])('%s', (engine, createDatabase, schema) => {
    test('people keep their keys, sign-ins and host keys, and the import happens once', async () => {
      const dir = dirWithPermissions(loopbackFor('ana', 'opaque', 'renewing'));
      const database = await createDatabase(dir);
      await database.script(schema);
      const hostKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
      writeFileSync(
        join(dir, 'ssh_host_ecdsa_key'),
        hostKey.export({ type: 'pkcs8', format: 'pem' }),
        { mode: 0o600 },
      );

      // Started without the tables, only to have a provider that has issued a refresh token.
      const host = await startJumpHost({
        dir,
        env: () => ({ DATABASE_URL: 'file:scratch.db' }),
        config: { host_key_file: '', users: [{ username: 'local', password: 'x' }] },
      });
      const { provider } = host;
      await host.join('renewing');
      const refreshToken = provider.issued.at(-1);
      const token = (sub) =>
        new SignJWT({ sub, iss: `${provider.issuer}/` })
          .setProtectedHeader({ alg: 'HS256' })
          .sign(Buffer.from(CLIENT.OAUTH_SECRET));
      const [ana, opaque, renewing, local] = await Promise.all(
        ['ana', 'opaque', 'renewing', 'local'].map(async (user) => ({
          user,
          key: await makeKey(),
        })),
      );
      const bare = ({ key }) => `${key.line.split(' ', 2).join(' ')}\n`;
      await database.script(`
      insert into users (id, name, session_id, access_token, refresh_token, expiry) values
        (1, 'ana', 'old-session', '${await token('sub-ana')}', '', '2091-03-04 23:59:00.123456789+01:00'),
        (2, 'opaque', '', 'old-opaque-token', null, '0001-01-01 00:00:00+00:00'),
        (3, 'renewing', '', '${await token('sub-renewing')}', '${refreshToken}', '2021-03-04 23:59:00+00:00'),
        (4, 'local', '', '', '', null), (5, '', '', '', '', null);
      insert into user_public_keys (user_id, name, public_key) values (1, 'my\nlaptop', '${bare(ana)}'),
        (1, 'broken', 'ssh-ed25519 AAAA'), (2, '', '${bare(opaque)}'), (3, '', '${bare(renewing)}'), (4, '', '${bare(local)}')`);

      const env = { DATABASE_URL: engine === 'SQLite' ? '' : database.url, SSH_HOST_KEY_PATH: dir };
      await host.restart(env);
      expect(
        (await host.users()).map((one) => [one.username, one.sso_subject, one.public_keys.length]),
      ).toEqual([
        ['ana', 'sub-ana', 1],
        ['local', null, 0],
        ['opaque', null, 1],
        ['renewing', 'sub-renewing', 1],
      ]);
      expect((await host.user('ana')).public_keys[0]).toMatch(/ my laptop$/);
      expect(host.logs().filter(({ msg }) => msg.endsWith('was not imported'))).toHaveLength(3);
      const known = (await output('ssh-keygen', ['-yf', join(dir, 'ssh_host_ecdsa_key')])).trim();
      expect(
        await output('ssh-keyscan', ['-t', 'ecdsa', '-p', String(host.port), '127.0.0.1']),
      ).toContain(known);

      expect(JSON.stringify(await database.script('select * from users'))).not.toMatch(/old-|eyJ/);
      for (const entry of readdirSync(join(dir, 'data'), { recursive: true, withFileTypes: true }))
        if (entry.isFile())
          expect(readFileSync(join(entry.parentPath, entry.name), 'latin1')).not.toContain(
            refreshToken,
          );
      expect([
        await canTunnel(host, ana),
        await canTunnel(host, renewing),
        provider.renewals,
      ]).toEqual([true, true, 1]);
      expect((await through(host, opaque, '127.0.0.1:1')).stderr).toContain('Sign in again');

      const signInAs = (sub, name) => {
        provider.people.set(sub, { preferred_username: name });
        return textBrowser(host.webUrl).signIn(sub);
      };
      expect((await signInAs('impostor', 'ana')).status).toBe(403);
      expect((await signInAs('sub-ana', 'ana-renamed')).text).toContain('<span>ana</span>');
      expect((await signInAs('first', 'opaque')).status).toBe(200);
      expect((await signInAs('second', 'opaque')).status).toBe(403);
      expect(await canTunnel(host, opaque)).toBe(true);
      expect(await host.audit('event=user.bound')).toMatchObject([
        { username: 'opaque', details: { subject: 'first' } },
      ]);

      await host.remove('ana');
      await host.restart(env);
      expect(await host.user('ana')).toBeUndefined();
    });
  });

  test('both listeners cannot have one port', async () => {
    const port = String(await freePort());
    const env = { WEB_ENABLE_PROXY: 'true', WEB_PORT: port, ADMIN_HTTP_ADDR: `127.0.0.1:${port}` };
    const check = (more) => sallyport(['-check_config'], { cwd: dirWithPermissions(), env: more });
    expect((await check(env)).stderr).toContain('change ADMIN_HTTP_ADDR or WEB_PORT');
    expect((await check({ WEB_ENABLE_PROXY: 'true', ADMIN_TOKEN: 'set' })).stderr).toContain(
      'both want port 8080',
    );
    expect((await check({ WEB_ENABLE_PROXY: 'true' })).code).toBe(0);
    expect((await check({ OAUTH_ID: 'half' })).stderr).toContain('needs OAUTH_ID and OAUTH_SECRET');
  });
});
