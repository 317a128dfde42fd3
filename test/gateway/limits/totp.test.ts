import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../../support/cleanup.ts';
import { bothEngines, sqliteDatabase } from '../../support/databases.ts';
import { makeKey } from '../../support/keys.ts';
import { echoServer } from '../../support/net.ts';
import { output } from '../../support/process.ts';
import { sideBySide } from '../../support/side-by-side.ts';
import { until } from '../../support/wait.ts';
import { logInWithCode } from './code-login.ts';
import { gatewayAt } from './support.ts';

const SECRET = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
/** The start of a step. */
const T = Date.parse('2031-01-15T12:00:00Z');
const STEP = 30_000;
const engines = await bothEngines();

const codeAt = async (time) =>
  (await output('oathtool', ['--totp', '-b', '--now', `@${time / 1000}`, SECRET])).trim();

async function attempt(gateway, login, code) {
  const { client, answer } = logInWithCode(gateway, login, (await echoServer()).address);
  answer(code);
  return client.exited;
}
const works = async (...args) => (await attempt(...args)).stdout === 'ping';

sideBySide('TOTP', () => {
  test.each(engines)(
    'a code works once: in parallel, and across a crash (%s)',
    async (_, createDatabase) => {
      const database = await createDatabase();
      let gateway = await gatewayAt(T, { config: { database_url: database.url } });
      const ana = await gateway.add('ana', { totp_secret: SECRET });
      const { address } = await echoServer();
      const code = await codeAt(T);
      const logins = Array.from({ length: 4 }, () => logInWithCode(gateway, ana, address));
      await until(() => logins.every((login) => login.isAsked()));
      await gateway.setClock(T);
      for (const { answer } of logins) answer(code);
      const results = await Promise.all(logins.map(({ client }) => client.exited));
      expect(results.map(({ stdout }) => stdout).sort()).toEqual(['', '', '', 'ping']);

      gateway = await gateway.restart('SIGKILL');
      await gateway.setClock(T);
      expect(await works(gateway, ana, code)).toBe(false);
      expect(await works(gateway, ana, await codeAt(T + STEP))).toBe(true);

      const stored = JSON.stringify(await database.script('select * from sallyport_extras'));
      expect(stored).toContain('sealed:v1:');
      const shown = [
        await gateway.account(ana),
        await gateway.v1('GET', '/audit'),
        await gateway.users(),
      ];
      expect(stored + JSON.stringify(shown) + gateway.process.stderr).not.toContain(SECRET);
    },
  );

  test('it follows a key or a password, and replaces neither', async () => {
    const key = await makeKey();
    const gateway = await gatewayAt(T);
    const fields = { totp_secret: SECRET, public_keys: [key.line], valid_days: 1 };
    const ana = await gateway.add('ana', fields);
    const byKey = { user: 'ana', key };
    expect(await works(gateway, { ...ana, password: 'wrong' }, await codeAt(T))).toBe(false);
    expect(await works(gateway, byKey, await codeAt(T - 2 * STEP))).toBe(false);
    expect(await works(gateway, byKey, '')).toBe(false);
    expect((await gateway.account(ana)).activated_at).toBe(null);

    await gateway.setClock(T);
    expect(await works(gateway, ana, await codeAt(T + 2 * STEP))).toBe(false);
    expect(await works(gateway, byKey, await codeAt(T - STEP))).toBe(true);
    expect(await works(gateway, ana, (await codeAt(T)).replace(/^.../, '$& '))).toBe(true);

    await gateway.v1('PATCH', '/users/ana', {
      totp_secret: null,
      public_keys: [`no-port-forwarding ${key.line}`],
    });
    expect(await works(gateway, ana, '')).toBe(true);
    await gateway.v1('PATCH', '/users/ana', { totp_secret: SECRET });
    expect((await attempt(gateway, byKey, await codeAt(T + STEP))).stderr).toContain('prohibited');
  });

  test('ten wrong codes lock it for a while; answers that are no codes do not', async () => {
    const key = await makeKey();
    const gateway = await gatewayAt(T, { config: { bans: { exempt: [], max_failures: 13 } } });
    await gateway.add('ana', { totp_secret: SECRET, public_keys: [key.line] });
    const ana = { user: 'ana', key };
    for (let i = 0; i < 14; i++) await attempt(gateway, ana, 'my password');
    await gateway.setClock(T);
    expect(await works(gateway, ana, await codeAt(T))).toBe(true);

    for (let i = 0; i < 10; i++) await attempt(gateway, ana, `00000${i}`);
    expect((await attempt(gateway, ana, await codeAt(T + STEP))).stderr).toContain(
      'Too many wrong codes',
    );
    const { items } = await gateway.v1('GET', '/audit?event=login.refused');
    expect(items).toMatchObject([{ username: 'ana' }]);
    await gateway.setClock(T + 40 * STEP);
    expect(await works(gateway, ana, await codeAt(T + 40 * STEP))).toBe(true);
  });

  test('a key revoked at the prompt, or another SECRET_KEY, lets nobody in', async () => {
    const [key, revoked] = [await makeKey(), join(tempDir(), 'revoked')];
    writeFileSync(revoked, `${(await makeKey()).line}\n`);
    const config = { revoked_keys_file: revoked, database_url: sqliteDatabase().url };
    let gateway = await gatewayAt(T, { config });
    const ana = await gateway.add('ana', { totp_secret: SECRET, public_keys: [key.line] });
    const login = logInWithCode(gateway, { user: 'ana', key }, (await echoServer()).address);
    await until(login.isAsked);
    writeFileSync(revoked, `${key.line}\n`);
    await until(() => gateway.logs().some(({ msg }) => /reloaded/.test(msg)));
    await gateway.setClock(T);
    login.answer(await codeAt(T));
    expect((await login.client.exited).stderr).toContain('Your key was revoked');

    gateway = await gateway.restart('SIGTERM', { env: { SECRET_KEY: 'x'.repeat(32) } });
    expect((await gateway.account(ana)).status).toBe('unusable');
    expect(await works(gateway, ana, await codeAt(T + STEP))).toBe(false);
  });
});
