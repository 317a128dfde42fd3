import { connect } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { cleanUp } from '../../support/cleanup.ts';
import { tcpServer } from '../../support/net.ts';
import { startRelay } from '../../support/relay.ts';
import { sideBySide } from '../../support/side-by-side.ts';
import { ssh, stayLoggedIn } from '../../support/ssh.ts';
import { canTunnel, openTunnel } from '../../support/tunnel.ts';
import { until } from '../../support/wait.ts';
import { countingSink, endlessSource, flood, gatewayAt } from './support.ts';

let gateway;
let accounts = 0;
beforeAll(async () => {
  gateway = await gatewayAt(Date.now());
});

const logsOf = ({ user }, message) => gateway.logs(message).filter((event) => event.user === user);

async function capped(fields = {}) {
  const ana = await gateway.add(`ana${++accounts}`, { max_connections: 1, ...fields });
  const expectRefusal = async () =>
    expect((await ssh(gateway, ana, ['-W', '127.0.0.1:1']).exited).stderr).toContain(
      'Too many connections',
    );
  const online = async () => (await gateway.account(ana)).active_conns;
  return { ana, expectRefusal, online };
}

/**
 * Passes 150 kB/s towards the client and nothing back once `isMuted`, with the rest queued at the
 * gateway. Any slower, and loopback's huge segments would be acknowledged only every few seconds.
 */
async function slowLink(port) {
  const link = await tcpServer((client) => {
    const server = connect(port, '127.0.0.1').on('error', () => {});
    client.on('data', (bytes) => link.isMuted || server.write(bytes));
    const timer = setInterval(() => {
      const bytes = server.read(Math.min(7500, server.readableLength));
      if (bytes) client.write(bytes);
    }, 50);
    cleanUp(() => clearInterval(timer) ?? server.destroy());
  });
  return link;
}

sideBySide('at the cap', () => {
  test('each dead connection makes room for one newcomer, and a live one stays', async () => {
    const { ana, expectRefusal, online } = await capped({ max_connections: 3 });
    const relay = await startRelay(gateway.port);
    const live = await openTunnel(gateway, ana);
    await Promise.all([openTunnel(relay, ana), openTunnel(relay, ana)]);
    relay.freeze();
    await Promise.all([openTunnel(gateway, ana), openTunnel(gateway, ana)]);
    expect(await online()).toBe(3);
    await expectRefusal();
    await live.ping();
  });

  test('one that died in a download makes room', async () => {
    const { ana } = await capped({ limit_mbps_down: 1 });
    const client = ssh(gateway, ana, ['-W', (await endlessSource()).address]);
    await until(() => client.bytes.length > 0);
    // Its kernel goes on acknowledging what we send.
    client.child.kill('SIGSTOP');
    expect(await canTunnel(gateway, ana)).toBe(true);
  });

  test('one that is rate-limited, or blocked both ways, stays', async () => {
    const { ana, expectRefusal, online } = await capped({
      max_connections: 2,
      limit_mbps_up: 0.01,
      limit_mbps_down: 0.01,
    });
    const [sink, source] = [await countingSink(), await endlessSource()];
    flood(ssh(gateway, ana, ['-W', sink.address]).child.stdin);
    const download = ssh(gateway, ana, ['-W', source.address]);
    await until(() => sink.received > 0 && download.bytes.length > 0);
    await expectRefusal();
    expect(await online()).toBe(2);

    const bob = await gateway.add('bob', { max_connections: 1 });
    const deaf = await tcpServer(flood);
    flood(ssh(gateway, bob, ['-W', deaf.address], { collect: false }).child.stdin);
    await until(() => [...deaf.sockets].some((socket) => socket.bytesWritten > 2e6));
    expect(await canTunnel(gateway, bob)).toBe(false);
    expect([ana, bob].flatMap((login) => logsOf(login, 'logged out'))).toEqual([]);
  });

  test('one whose question waits behind a download on a slow link stays', async () => {
    const { ana, expectRefusal } = await capped();
    const link = await slowLink(gateway.port);
    const client = ssh(link, ana, ['-W', (await endlessSource()).address]);
    await until(() => client.bytes.length > 0);
    link.isMuted = true;
    await expectRefusal();
    expect(logsOf(ana, 'logged out')).toEqual([]);
  });

  test('replace_oldest puts the oldest out, but only for the right password', async () => {
    const { ana, online } = await capped({
      max_connections: 2,
      on_limit: 'replace_oldest',
    });
    const oldest = await openTunnel(gateway, ana);
    const younger = await openTunnel(gateway, ana);
    expect(await canTunnel(gateway, { ...ana, password: 'wrong' })).toBe(false);
    await oldest.ping();
    await stayLoggedIn(gateway, ana);
    expect(await oldest.ended()).toContain('logged in elsewhere');
    await younger.ping();

    const crowd = Array.from({ length: 8 }, () => ssh(gateway, ana, ['-N']));
    await until(() => logsOf(ana, 'logged in').length === 11);
    await until(() => crowd.filter(({ isRunning }) => isRunning).length === 2);
    expect(await online()).toBe(2);
  });
});
