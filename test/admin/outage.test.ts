import { expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { insertUser, postgresDatabase, sqliteDatabase } from '../support/databases.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { freePort } from '../support/net.ts';
import { startPostgres } from '../support/postgres.ts';
import { startRelay } from '../support/relay.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';

const ana = { user: 'ana', password: 'ana-secret' };

async function withTunnel(url) {
  const env = { DATABASE_URL: url };
  const gateway = await startGateway({ env, args: ['--log-level', 'debug'] });
  await gateway.save({ username: 'ana', password: ana.password });
  return { gateway, tunnel: await openTunnel(gateway, ana) };
}

async function behindRelay() {
  const server = await startPostgres();
  const relay = await startRelay(server.port);
  const { url, script } = await postgresDatabase(server);
  const viaRelay = url.replace(`:${server.port}/`, `:${relay.port}/`);
  return { server, relay, script, ...(await withTunnel(viaRelay)) };
}

sideBySide('a database that fails', () => {
  test.each([
    ['stopped', ({ server }) => server.stop(), ({ server }) => server.start()],
    [
      'frozen in the middle of saving usage',
      async ({ relay, tunnel }) => {
        relay.freeze('insert into "sallyport_usage" ');
        await tunnel.ping();
        await expect.poll(() => relay.isFrozen).toBe(true);
      },
      ({ relay }) => relay.thaw(),
    ],
  ])('with PostgreSQL %s, only writes fail, and all recovers', async (how, fail, repair) => {
    const setup = await behindRelay();
    const { gateway, tunnel, script } = setup;
    await fail(setup);

    await tunnel.ping();
    expect(await canTunnel(gateway, ana)).toBe(true);
    const writes = [gateway.post({ username: 'bo', password: 'bo-secret' }), gateway.remove('ana')];
    for (const response of await Promise.all(writes)) {
      expect(response.status).toBe(500);
      expect(await response.text()).not.toContain('-secret');
    }
    const noticed = () => gateway.logs('the database is unreachable; known accounts keep working');
    await expect.poll(noticed).toHaveLength(1);
    const { bytes_up: counted } = await gateway.user('ana');
    expect(counted).toBe(how === 'stopped' ? 12 : 16);

    await repair(setup);
    await script(insertUser('cy'));
    await expect.poll(() => gateway.logs('the database is back')).toHaveLength(1);
    await gateway.save({ username: 'di', password: 'x' });
    expect((await gateway.users()).map(({ username }) => username)).toEqual(['ana', 'cy', 'di']);
    const saved = () => script('select bytes_up::int from sallyport_usage');
    await expect.poll(saved, { interval: 200 }).toEqual([{ bytes_up: counted }]);
    await tunnel.ping();
    expect((await gateway.process.stop()).code).toBe(0);
    expect(await saved()).toEqual([{ bytes_up: counted + 4 }]);
    expect(gateway.process.stderr).not.toMatch(/-secret|argon2/);
  });

  test.each([
    [
      'PostgreSQL is frozen',
      async () => {
        const setup = await behindRelay();
        setup.relay.freeze();
        return setup;
      },
    ],
    [
      'a script has locked SQLite',
      async () => {
        const database = sqliteDatabase();
        const setup = await withTunnel(database.url);
        await database.lock();
        return setup;
      },
    ],
  ])('SIGTERM exits 0 while %s', async (_, hang) => {
    const { gateway, tunnel } = await hang();
    await tunnel.ping();
    const { code, stderr } = await gateway.process.stop();
    expect(code).toBe(0);
    expect(stderr).toContain('the latest usage may not have been saved');
  });

  test('a database that is down at the start is named, without its password', async () => {
    const port = await freePort();
    const env = { PG_DSN: `postgres://u:db-secret@127.0.0.1:${port}/db` };
    const { code, stderr } = await sallyport(['user', 'list'], { env, cwd: tempDir() });
    expect(code).toBe(1);
    expect(stderr).toContain(`cannot open the database (PostgreSQL 127.0.0.1:${port}/db)`);
    expect(stderr).not.toContain('db-secret');
  });
});
