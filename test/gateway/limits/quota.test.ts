import { connect } from 'node:net';
import { beforeAll, describe, expect, test } from 'vitest';
import { DisconnectError } from '../../../src/protocol/errors.ts';
import { Msg } from '../../../src/protocol/messages.ts';
import { message } from '../../../src/protocol/wire/writer.ts';
import { cleanUp } from '../../support/cleanup.ts';
import { bothEngines, sqliteDatabase } from '../../support/databases.ts';
import { forwardTo, RawClient } from '../../support/engine.ts';
import { echoServer, freePort, openSocket, tcpServer } from '../../support/net.ts';
import { sideBySide } from '../../support/side-by-side.ts';
import { ssh, stayLoggedIn, through } from '../../support/ssh.ts';
import { canTunnel, openTunnel } from '../../support/tunnel.ts';
import { until } from '../../support/wait.ts';
import { countingSink, endlessSource, flood, gatewayAt, MB } from './support.ts';

const NOON = '2031-01-15T12:00:00Z';
const engines = await bothEngines();

/** Sends `size` bytes each way. */
async function use(gateway, login, size) {
  const { address } = await echoServer();
  const { bytes, stderr } = await through(gateway, login, address, Buffer.alloc(size));
  expect(bytes.length, stderr).toBe(size);
}

const refusal = async (gateway, login) => (await ssh(gateway, login, ['-N']).exited).stderr;

describe('at the quota', () => {
  const QUOTA = 20 * MB;
  let gateway;
  beforeAll(async () => {
    gateway = await gatewayAt(NOON);
  });

  test('the last uploads of a client that has left stop too, and what it missed is free', async () => {
    const gone = await gateway.add('gone', { quota_bytes: 20_000, limit_mbps_up: 0.1 });
    const destination = await tcpServer((socket) => flood(socket.resume()));
    const client = await new RawClient(await openSocket(gateway.port)).logIn('gone');
    const { id } = await client.openChannel('direct-tcpip', forwardTo(destination.port), {
      window: 0,
    });
    client.send(message(Msg.ChannelData).uint32(id).string(Buffer.alloc(32_000)));
    client.send(message(Msg.ChannelEof).uint32(id));
    client.transport.disconnect(new DisconnectError('bye'));
    await until(() => gateway.logs('logged out').some(({ user }) => user === 'gone'));
    const { bytes_up: up, bytes_down: down } = await gateway.account(gone);
    expect(up).toBeLessThan(25_000);
    expect(down).toBe(0);
  });

  test.each([
    ['down', 1, 1],
    ['up', 1, 1],
    ['down', 3, 16],
    ['up', 3, 16],
  ])(
    '%s, on %i connections of %i channels, all ends within 2 MB each',
    async (way, connections, channels) => {
      const ana = await gateway.add(way + connections, { quota_bytes: QUOTA });
      const destination = await (way === 'down' ? endlessSource() : countingSink());
      const idle = await stayLoggedIn(gateway, ana);
      const bystander = await openTunnel(gateway, await gateway.add(`not-${ana.user}`));
      const clients = new Map();
      while (clients.size < connections) {
        const port = await freePort();
        clients.set(
          port,
          await stayLoggedIn(gateway, ana, ['-L', `${port}:${destination.address}`]),
        );
      }

      let downloaded = 0;
      for (const port of clients.keys()) {
        for (let i = 0; i < channels; i++) {
          const socket = connect(port, '127.0.0.1').on('error', () => {});
          cleanUp(() => socket.destroy());
          socket.on('data', (bytes) => {
            downloaded += bytes.length;
          });
          if (way === 'up') flood(socket);
        }
      }
      await Promise.all([...clients.values()].map(({ exited }) => exited));
      expect((await idle.exited).stderr).toMatch(/Your quota of 20.* is used up/);
      await until(() => destination.sockets.size === 0);

      const account = await gateway.account(ana);
      const moved = way === 'down' ? downloaded : destination.received;
      expect(account.status).toBe('over_quota');
      expect(account.quota_used).toBeLessThan(QUOTA + 2 * MB * connections);
      expect(moved).toBeGreaterThan(0);
      expect(moved).toBeLessThanOrEqual(account[`bytes_${way}`]);
      expect(await refusal(gateway, ana)).toMatch(/quota of .* is used up/);
      await bystander.ping();
    },
  );
});

sideBySide('usage', () => {
  test.each(engines)(
    'starts again with each period, and at a reset (%s)',
    async (_, createDatabase) => {
      const config = { database_url: (await createDatabase()).url };
      // A Sunday.
      let gateway = await gatewayAt('2031-03-23T23:00:00Z', { config });
      const resets = ['daily', 'weekly', 'monthly', 'never'];
      const logins = [];
      for (const reset of resets)
        logins.push(await gateway.add(reset, { quota_bytes: 5000, quota_reset: reset }));
      const { address } = await echoServer();
      const exhaust = async (login) => {
        await through(gateway, login, address, Buffer.alloc(3000));
        // Reading the history saves the usage, which settles the period that it belongs to.
        await gateway.v1('GET', `/users/${login.user}/usage`);
      };
      const blocked = async () =>
        (await Promise.all(logins.map(gateway.account)))
          .filter(({ status }) => status === 'over_quota')
          .map(({ username }) => username);
      const [daily, weekly, monthly, never] = logins;

      await Promise.all(logins.map(exhaust));
      expect(await refusal(gateway, monthly)).toContain('It starts again at 2031-04-01T00:00:00Z.');
      await gateway.setClock('2031-03-24T00:00:01Z');
      expect(await blocked()).toEqual(['monthly', 'never']);

      await Promise.all([daily, weekly].map(exhaust));
      gateway = await gateway.restart();
      expect(await blocked()).toEqual(resets);
      await gateway.setClock('2031-03-01T00:00:00Z');
      expect(await blocked()).toEqual(resets);
      await gateway.setClock('2031-03-25T00:00:01Z');
      expect(await blocked()).toEqual(['weekly', 'monthly', 'never']);
      await gateway.setClock('2031-04-01T00:00:01Z');
      expect(await blocked()).toEqual(['never']);
      expect(await canTunnel(gateway, monthly)).toBe(true);
      expect((await gateway.account(monthly)).quota_used).toBe(8);

      expect(await gateway.v1('POST', '/users/never/reset-usage')).toMatchObject({ quota_used: 0 });
      expect(await canTunnel(gateway, never)).toBe(true);
      expect((await gateway.account(never)).quota_used).toBe(8);
    },
  );

  test('of a live tunnel survives SIGTERM whole, and SIGKILL once saved unasked', async () => {
    const database = sqliteDatabase();
    let gateway = await gatewayAt(NOON, { config: { database_url: database.url } });
    const ana = await gateway.add('ana', { quota_bytes: MB, quota_reset: 'daily' });
    const tunnel = await openTunnel(gateway, ana);
    await gateway.v1('POST', '/users/ana/reset-usage');
    await tunnel.ping();
    await tunnel.ping();
    gateway = await gateway.restart('SIGTERM');
    expect(await gateway.account(ana)).toMatchObject({
      bytes_up: 8,
      bytes_down: 8,
      quota_used: 16,
    });
    const { items } = await gateway.v1('GET', '/users/ana/usage?limit=1');
    expect(items).toMatchObject([{ bytes_up: 12, bytes_down: 12 }]);

    await openTunnel(gateway, ana);
    const saved = () => database.script('select bytes_down from sallyport_usage');
    await expect.poll(saved, { interval: 250 }).toEqual([{ bytes_down: 12 }]);
    gateway = await gateway.restart('SIGKILL');
    expect((await gateway.account(ana)).quota_used).toBe(24);
  });

  test.each(engines)('has a bounded history by hour and day (%s)', async (_, createDatabase) => {
    const database = await createDatabase();
    let gateway = await gatewayAt('2031-01-15T22:10:00Z', {
      config: { database_url: database.url },
    });
    const ana = await gateway.add('ana');
    const history = async (query) =>
      (await gateway.v1('GET', `/users/ana/usage?${query}`)).items.map((one) => [
        one.start,
        one.bytes_up,
      ]);
    await use(gateway, ana, 1000);
    await history('');
    await gateway.setClock('2031-01-16T00:10:00Z');
    await use(gateway, ana, 200);
    await history('');
    await use(gateway, ana, 30);
    expect(await history('span=hour&limit=3')).toEqual([
      ['2031-01-15T22:00:00Z', 1000],
      ['2031-01-15T23:00:00Z', 0],
      ['2031-01-16T00:00:00Z', 230],
    ]);
    expect(await history('span=day&limit=2')).toEqual([
      ['2031-01-15T00:00:00Z', 1000],
      ['2031-01-16T00:00:00Z', 230],
    ]);

    // The second day is now the oldest of the 400.
    await gateway.setClock('2032-02-19T12:00:00Z');
    gateway = await gateway.restart();
    await expect
      .poll(() =>
        database.script('select span, cast(bytes_up as int) as up from sallyport_history'),
      )
      .toEqual([{ span: 'day', up: 230 }]);
    expect((await gateway.account(ana)).bytes_up).toBe(1230);
  });
});

sideBySide('first logins', () => {
  test('start the clock of valid_days when they complete, once', async () => {
    let gateway = await gatewayAt(NOON);
    const ana = await gateway.add('ana', { valid_days: 30 });
    expect(await canTunnel(gateway, { ...ana, password: 'wrong' })).toBe(false);
    expect(await gateway.account(ana)).toMatchObject({ expires_at: null, activated_at: null });

    await gateway.setClock('2031-06-01T08:00:00Z');
    const tunnels = await Promise.all([openTunnel(gateway, ana), openTunnel(gateway, ana)]);
    await expect
      .poll(async () => (await gateway.account(ana)).expires_at)
      .toMatch(/^2031-07-01T08:00/);
    const { expires_at: expiry } = await gateway.account(ana);
    for (const tunnel of tunnels) await tunnel.ping();

    gateway = await gateway.restart('SIGKILL');
    await gateway.setClock('2031-06-20T00:00:00Z');
    const client = await stayLoggedIn(gateway, ana);
    expect(client.stdout).toContain(expiry);
    await gateway.setClock('2031-07-01T09:00:00Z');
    expect((await client.exited).stderr).toContain(`expired at ${expiry}`);
    expect(await refusal(gateway, ana)).toContain('expired');
  });

  test('of a user of the config file keep their connection and their usage', async () => {
    const users = [{ username: 'ana', password: 'secret', valid_days: 2, quota_bytes: MB }];
    let gateway = await gatewayAt(NOON, { config: { users } });
    const ana = { user: 'ana', password: 'secret' };
    const tunnel = await openTunnel(gateway, ana);
    await expect
      .poll(async () => (await gateway.account(ana)).expires_at)
      .toMatch(/^2031-01-17T12:0/);
    expect(await canTunnel(gateway, ana)).toBe(true);
    await tunnel.ping();
    gateway = await gateway.restart();
    expect(await gateway.account(ana)).toMatchObject({
      quota_used: 24,
      expires_at: expect.stringMatching(/^2031-01-17/),
    });
  });

  test('do not wait for a locked database, and still start the clock', async () => {
    const database = sqliteDatabase();
    const gateway = await gatewayAt(NOON, { config: { database_url: database.url } });
    const ana = await gateway.add('ana', { valid_days: 1 });
    const unlock = await database.lock();
    const tunnel = await openTunnel(gateway, ana);
    await gateway.setClock('2031-01-15T18:00:00Z');
    await unlock();
    await expect
      .poll(async () => (await gateway.account(ana)).expires_at)
      .toMatch(/^2031-01-16T12:0/);
    await tunnel.ping();
  });
});
