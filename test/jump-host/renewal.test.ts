import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bothEngines, sqliteDatabase } from '../support/databases.ts';
import { sallyport } from '../support/gateway.ts';
import { echoServer } from '../support/net.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { through } from '../support/ssh.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';
import { loopbackFor, startJumpHost, textBrowser } from './support.ts';

const engines = await bothEngines();
const permissions = loopbackFor('ana');
const refusal = async (host, login) => (await through(host, login, '127.0.0.1:1')).stderr;

sideBySide('renewing a sign-in', () => {
  describe.each(engines)('%s', (_, createDatabase) => {
    test('twenty logins cause one renewal, whose token outlasts a restart and a backup', async () => {
      const { url } = await createDatabase();
      const host = await startJumpHost({ permissions, env: () => ({ DATABASE_URL: url }) });
      const ana = await host.join('ana');
      const { address } = await echoServer();
      await host.expire('ana');
      const logins = Array.from({ length: 20 }, () => through(host, ana, address));
      expect((await ana.browser.open('/')).text).toContain('<span>ana</span>');
      expect((await Promise.all(logins)).map(({ stdout }) => stdout)).toEqual(
        Array(20).fill('ping'),
      );
      expect(host.provider.renewals).toBe(1);

      // The provider revokes the whole grant if a spent token comes again.
      await host.expire('ana');
      host.provider.lifetime = 1;
      await ana.browser.open('/');
      await host.restart();
      expect((await ana.browser.open('/')).text).toContain('Last used');
      await host.process.stop();
      const moved = await createDatabase();
      for (const [command, database] of [
        ['backup', url],
        ['restore', moved.url],
      ])
        expect(
          (await sallyport([command, 'saved'], { cwd: host.dir, env: { DATABASE_URL: database } }))
            .code,
        ).toBe(0);
      await host.restart({ DATABASE_URL: moved.url });
      await expect
        .poll(async () => (await canTunnel(host, ana)) && host.provider.renewals)
        .toBeGreaterThan(2);
      expect(await host.audit('event=signin.ended')).toEqual([]);
    });
  });

  test('a provider that fails signs nobody out', async () => {
    const host = await startJumpHost({ permissions });
    const ana = await host.join('ana');
    const tunnel = await openTunnel(host, ana);
    const answer = (status, body) => (response) =>
      response.writeHead(status, { 'Content-Type': 'application/json' }).end(body);
    await host.expire('ana');
    for (const outage of [
      (response) => response.destroy(),
      answer(503, '{"error": "invalid_grant"}'),
      answer(429, '{"error": "too_many_requests"}'),
      answer(401, '{"error": "invalid_client"}'),
      answer(400, '<html>'),
      answer(200, '<html>'),
    ]) {
      host.provider.outage = outage;
      expect(await refusal(host, ana)).toContain('cannot be checked right now');
      expect((await ana.browser.open('/')).status).toBe(503);
    }
    await tunnel.ping();

    await host.restart();
    expect((await textBrowser(host.webUrl).open('/')).status).toBe(502);
    host.provider.outage = undefined;
    expect(await canTunnel(host, ana)).toBe(true);
    expect((await ana.browser.open('/')).text).toContain('<span>ana</span>');
  });

  test('a connection ends once the provider drops its user, with no login to prompt it', async () => {
    const host = await startJumpHost({ permissions });
    const ana = await host.join('ana');
    const tunnel = await openTunnel(host, ana);
    await host.expire('ana');
    host.provider.people.delete('sub-ana');
    expect(await tunnel.ended()).toContain('Your sign-in has ended');
    await expect
      .poll(() => host.audit('event=signin.ended'))
      .toMatchObject([
        { username: 'ana', details: { reason: 'the provider answered invalid_grant' } },
      ]);

    // A cookie from before does not come back to life with the next sign-in.
    host.provider.people.set('sub-ana', {});
    await textBrowser(host.webUrl).signIn('sub-ana');
    expect((await ana.browser.open('/')).url.origin).toBe(host.provider.issuer);
  });

  test('a token that is renewed while the database is locked is saved afterwards', async () => {
    const host = await startJumpHost({ permissions });
    const ana = await host.join('ana');
    await host.expire('ana');
    const database = sqliteDatabase(join(host.dir, 'data/sallyport.db'));
    const saved = () => database.script('select sealed from sallyport_grants');
    const before = await saved();
    const unlock = await database.lock();
    expect(await canTunnel(host, ana)).toBe(true);
    await unlock();
    await expect.poll(saved).not.toEqual(before);
    expect(host.provider.renewals).toBe(1);
  });

  test('a token that is renewed while its account is deleted is not kept', async () => {
    const host = await startJumpHost({ permissions });
    const ana = await host.join('ana');
    await host.expire('ana');
    const asked = new Promise((resolve) => {
      host.provider.outage = resolve;
    });
    const page = ana.browser.open('/', { stopAt: '/auth/login' });
    const response = await asked;
    await host.remove('ana');
    response.setHeader('Content-Type', 'application/json');
    response.end('{"access_token": "a", "token_type": "Bearer", "refresh_token": "r"}');
    expect((await page).status).toBe(303);
    const database = sqliteDatabase(join(host.dir, 'data/sallyport.db'));
    expect(await database.script('select username from sallyport_grants')).toEqual([]);
  });

  test('the account cannot log in without its provider, or with another', async () => {
    const host = await startJumpHost({ permissions });
    const ana = await host.join('ana');
    await host.restart({ OAUTH_ISSUER: '', OAUTH_ID: '', OAUTH_SECRET: '' });
    expect(await refusal(host, ana)).toContain('single sign-on, which is switched off');
    await host.restart({ OAUTH_ISSUER: host.url, WEB_PUBLIC_URL: 'https://jump.example/keys' });
    expect(await refusal(host, ana)).toContain('Sign in again at https://jump.example/keys/');
    await host.restart();
    expect(await canTunnel(host, ana)).toBe(true);
  });

  test('leaving the groups ends access at the next renewal', async () => {
    const env = () => ({ OAUTH_USER_GROUPS: 'ssh users, /ops' });
    const host = await startJumpHost({ permissions, env });
    const ana = await host.join('ana', { groups: ['x', '/ops'] });
    host.provider.people.set('guest', { preferred_username: 'guest', groups: ['ssh'] });
    expect((await textBrowser(host.webUrl).signIn('guest')).text).toContain('none of the groups');
    expect(await host.user('guest')).toBeUndefined();

    await host.expire('ana');
    expect(await canTunnel(host, ana)).toBe(true);
    await host.expire('ana');
    host.provider.people.get('sub-ana').groups = ['x'];
    expect(await refusal(host, ana)).toContain('Sign in again');
  });
});
