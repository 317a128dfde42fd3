import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startApi } from '../admin/v1/client.ts';
import { haproxyTo, makePair, PROXY, stunnelTo } from '../gateway/ways-in/support.ts';
import { cleanUp, tempDir } from '../support/cleanup.ts';
import { sqliteDatabase } from '../support/databases.ts';
import { SALLYPORT, sallyport } from '../support/gateway.ts';
import { freePort, isListening, openSocket, tcpServer } from '../support/net.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { until } from '../support/wait.ts';
import { add, attempt, connectionsOf, enter, key, metric, workersOf } from './support.ts';

const env = { WORKERS: '2' };
const isAlive = (pid) => {
  try {
    return process.kill(pid, 0) && !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return false;
  }
};
const workersUp = (gateway) => () =>
  gateway.get('/nodes').then(
    ({ items }) => items[0].workers_up,
    () => 0,
  );

sideBySide('workers', () => {
  test('a crashed worker is replaced and frees its places, and no counter falls', async () => {
    const gateway = await startApi({ env });
    expect(gateway.logs('listening')).toHaveLength(1);
    const ana = await add(gateway, 'ana', { max_connections: 2 });
    const clients = [await enter(gateway, ana), await enter(gateway, ana)];
    expect((await attempt(gateway, ana)).isIn).toBe(false);
    const names = [
      'connections',
      'logins_total{result="success"}',
      'bytes_total{direction="up"}',
      'user_bytes_total{user="ana",direction="up"}',
    ];
    const read = () => Promise.all(names.map((name) => metric(gateway, name).catch(() => NaN)));
    await expect.poll(read).toEqual([2, 2, 8, 8]);
    await gateway.get('/users/ana/usage');

    const [victim, survivor] = workersOf(gateway);
    process.kill(victim, 'SIGKILL');
    await Promise.race(clients.map(({ exited }) => exited));
    await expect.poll(read).toEqual([1, 2, 8, 8]);
    expect(workersOf(gateway)).toEqual([survivor, expect.any(Number)]);
    expect(gateway.logs('a worker is being replaced')).toMatchObject([
      { reason: 'a worker ended: SIGKILL' },
    ]);
    await expect.poll(async () => (await attempt(gateway, ana)).isIn).toBe(true);
    expect((await attempt(gateway, ana)).isIn).toBe(false);
    expect(await clients.find(({ isRunning }) => isRunning).echoes()).toBe(true);
    await expect.poll(workersUp(gateway)).toBe(2);
  });

  test('a reload reaches every worker, and a stop saves what each has counted', async () => {
    const listen = `127.0.0.1:${await freePort()}`;
    const options = { env, dir: tempDir(), config: { listen } };
    const gateway = await startApi(options);
    const ana = await add(gateway, 'ana');
    const extra = await freePort();
    gateway.writeConfig({ listen, extra_listen: [`127.0.0.1:${extra}`] });
    gateway.process.child.kill('SIGHUP');
    await until(
      () => new Set(gateway.logs('configuration reloaded').map(({ worker }) => worker)).size === 2,
    );
    const clients = [await enter({ port: extra }, ana), await enter({ port: extra }, ana)];
    expect((await connectionsOf(gateway, ana)).map(({ worker }) => worker).sort()).toEqual([1, 2]);

    gateway.writeConfig({ listen: listen.replace('127.0.0.1', '127.0.0.2') });
    await expect.poll(() => gateway.process.stderr).toContain('changes only at a restart');
    const pids = workersOf(gateway);
    expect((await gateway.process.stop()).code).toBe(0);
    for (const { exited } of clients) expect((await exited).stderr).toContain('is shutting down');
    expect(pids.filter(isAlive)).toEqual([]);
    expect((await (await startApi({ ...options, env: {} })).get('/users/ana')).bytes_up).toBe(8);
  });

  test('a port that a reload could not open keeps no replacement from starting', async () => {
    const gateway = await startApi({ env, config: {} });
    const ana = await add(gateway, 'ana');
    const taken = createServer().listen(0, '127.0.0.1');
    cleanUp(() => taken.close());
    await once(taken, 'listening');
    const { port } = taken.address();
    const workersThat = (said) => new Set(gateway.logs(said).map(({ worker }) => worker)).size;
    gateway.writeConfig({ extra_listen: [`127.0.0.1:${port}`] });
    await until(() => workersThat('reload failed; the last good configuration stays') === 2);
    await once(taken.close(), 'close');
    gateway.process.child.kill('SIGHUP');
    await until(() => workersThat('configuration reloaded') === 2);

    process.kill(workersOf(gateway)[0], 'SIGKILL');
    const replaced = () => gateway.logs('a worker is being replaced');
    await until(() => replaced().length > 0);
    async function bothServe() {
      await enter({ port }, ana);
      return new Set((await connectionsOf(gateway, ana)).map(({ worker }) => worker)).size === 2;
    }
    await until(async () => replaced().length > 1 || (await bothServe().catch(() => false)));
    expect(replaced()).toMatchObject([{ reason: 'a worker ended: SIGKILL' }]);
  });

  test.each(['1', '2'])(
    'with %s workers a drain ends at its time, or at SIGINT',
    async (WORKERS) => {
      for (const [DRAIN_TIMEOUT, signal] of [
        ['1', 'SIGTERM'],
        ['600', 'SIGINT'],
      ]) {
        const config = { web_enable_proxy: true, web_listen: '127.0.0.1:0' };
        const gateway = await startApi({ config, env: { WORKERS, DRAIN_TIMEOUT } });
        const client = await enter(gateway, await add(gateway, 'ana'));
        gateway.process.child.kill('SIGTERM');
        await until(() => gateway.logs('draining').length === Number(WORKERS));
        if (signal === 'SIGINT') {
          await expect.poll(() => isListening(gateway.port)).toBe(false);
          const url = `${gateway.webUrl.replace('http', 'ws')}/proxy`;
          await expect
            .poll(async () => (await sallyport(['connect', url])).stderr)
            .toContain('503');
          expect(await client.echoes()).toBe(true);
        }
        expect((await gateway.process.stop(signal)).code).toBe(0);
        expect((await client.exited).stderr).toContain('The server is shutting down');
      }
    },
  );

  test('no worker outlives its supervisor', async () => {
    const gateway = await startApi({ env: { WORKERS: 'auto' } });
    const [{ workers }] = (await gateway.get('/nodes')).items;
    expect(workers).toBeLessThanOrEqual(availableParallelism());
    const pids = workersOf(gateway);
    expect(pids).toHaveLength(workers > 1 ? workers : 0);
    await gateway.process.stop('SIGKILL');
    await expect.poll(() => pids.filter(isAlive)).toEqual([]);
  });

  test('connections wait neither for a stalled worker nor for the supervisor, and no worker outlives that', async () => {
    const gateway = await startApi({ env });
    const [supervisor, ...workers] = [gateway.process.child.pid, ...workersOf(gateway)];
    cleanUp(() => {
      for (const pid of [supervisor, ...workers].filter(isAlive)) process.kill(pid, 'SIGKILL');
    });
    /** Each stalled line holds two: one that is sent, and one that waits for its receipt. */
    async function expectGreetings(lines) {
      const sockets = await Promise.all(Array.from({ length: 50 }, () => openSocket(gateway.port)));
      const waiting = () => sockets.filter((socket) => socket.bytesRead === 0).length;
      await expect.poll(waiting).toBeLessThanOrEqual(2 * lines);
    }
    process.kill(workers[0], 'SIGSTOP');
    await expectGreetings(1);
    process.kill(workers[0], 'SIGCONT');
    // For what a worker may pass on to be renewed.
    await sleep(1000);
    process.kill(supervisor, 'SIGSTOP');
    await expectGreetings(2);
    process.kill(supervisor, 'SIGKILL');
    await expect.poll(() => workers.filter(isAlive)).toEqual([]);
  });

  test('a start that fails says why, once', async () => {
    const taken = await tcpServer(() => {});
    for (const [WORKERS, complaint] of [
      ['2', /^sallyport: .*EADDRINUSE.*choose another address with "listen" or SSH_PORT$/],
      ['0', /^sallyport: WORKERS: must be auto, or a number from 1 to 64$/],
      ['two', /^sallyport: WORKERS: must be auto/],
    ]) {
      const { code, stderr } = await sallyport(['--listen', taken.address, '--hostkey', key.path], {
        cwd: tempDir(),
        env: { WORKERS, ADMIN_HTTP_ADDR: '127.0.0.1:0' },
      });
      expect(code).toBe(1);
      expect(stderr.split('\n').filter((line) => line && !line.startsWith('{'))).toEqual([
        expect.stringMatching(complaint),
      ]);
    }
  });

  test('a cap holds across workers while a script has SQLite locked', async () => {
    const database = sqliteDatabase();
    const gateway = await startApi({ env: { ...env, DATABASE_URL: database.url } });
    const ana = await add(gateway, 'ana', { max_connections: 1 });
    const first = await enter(gateway, ana);
    await database.lock();
    expect((await attempt(gateway, ana)).stderr).toContain('allows 1 at a time');
    expect(gateway.logs('caps hold for this node alone').length).toBeGreaterThan(0);
    await first.stop();
    const racers = await Promise.all(Array.from({ length: 6 }, () => attempt(gateway, ana)));
    expect(racers.filter(({ isIn }) => isIn)).toHaveLength(1);
  });

  test('TLS, the PROXY protocol and WebSocket reach workers, and a full admin port drops the rest', async () => {
    const pair = await makePair();
    const config = {
      tls_forwarders: [
        { listen: '127.0.0.1:0', cert_file: pair.cert_file, key_file: pair.key_file },
      ],
      proxy_protocol_from: [PROXY],
      web_enable_proxy: true,
      web_listen: '127.0.0.1:0',
    };
    const gateway = await startApi({ env, config });
    const ana = await add(gateway, 'ana');
    const tlsPort = Number(gateway.logs('listening')[0].tls[0].split(':')[1]);
    await enter(await stunnelTo(tlsPort, pair), ana);
    await enter(await haproxyTo(gateway.port, 'send-proxy-v2'), ana, ['-b', '127.0.0.7']);
    const url = `${gateway.webUrl.replace('http', 'ws')}/proxy`;
    await enter(gateway, ana, ['-o', `ProxyCommand=${SALLYPORT} connect ${url}`]);
    const addresses = (await connectionsOf(gateway, ana)).map(({ address }) => address);
    expect(addresses).toEqual(['127.0.0.1', '127.0.0.7', '127.0.0.1']);

    const idle = await Promise.all(
      Array.from({ length: 2100 }, () => openSocket(gateway.adminPort)),
    );
    const dropped = () => idle.filter((socket) => socket.resume().readableEnded).length;
    await expect.poll(dropped).toBeGreaterThanOrEqual(2100 - 2 * 1024);
  });
});
