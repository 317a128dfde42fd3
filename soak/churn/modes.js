// Each mode is one thing that users or operators do. It rejects if the result is not the right one.
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { dir } from '../../bench/servers.js';
import { PASSWORD } from '../gateway.js';
import { ECHO } from '../stock-ssh.js';
import {
  account,
  CLOSED_PORT,
  FILE_USERS,
  UDP_ECHO_PORT,
  UPSTREAM_USER,
  WITH_AGENT,
} from './servers.js';
import { PAYLOAD } from './visit.js';

const HOST = '127.0.0.1';
const LOOPBACK_BYTES = [127, 0, 0, 1];
const bytesOf = (port) => [port >> 8, port & 0xff];
/** The quotes keep a terminal's echo from passing for the answer. */
const TYPED = "echo al''ive; exit\n";

const tunnel = (visit, login, args = []) =>
  visit.run(login, [...args, '-W', ECHO, HOST], PAYLOAD, PAYLOAD);
const command = (visit, user) => visit.run(user, [HOST, 'cat'], PAYLOAD, PAYLOAD);
const terminal = (visit, user) => visit.run(user, ['-tt', HOST, 'sh'], TYPED, 'alive');
const refused = (visit, login, words, to = ECHO) => visit.run(login, ['-W', to, HOST], '', words);

async function sftp(visit, user) {
  const client = visit.start(user, ['-b', '-', HOST], 'sftp');
  client.child.stdin.end('get /bin/sh /dev/null\nls /bin/sh*\npwd\n');
  await visit.ended(client, 'Remote working directory');
}

async function remoteForward(visit, user) {
  const client = visit.start(user, ['-R', `0:${ECHO}`, '-N', HOST]);
  await visit.says(client, 'for remote forward');
  await visit.echoes({ port: Number(/Allocated port (\d+)/.exec(client.stderr)[1]) });
  client.child.kill();
}

async function localForwards(visit) {
  const path = join(dir, `forward-${visit.number}`);
  await visit.during('plain', ['-L', `${path}:${ECHO}`], () =>
    Promise.all(Array.from({ length: 4 }, () => visit.echoes({ path }))),
  );
}

async function socks(visit) {
  const path = join(dir, `socks-${visit.number}`);
  const socks4 = [4, 1, ...bytesOf(Number(ECHO.split(':')[1])), ...LOOPBACK_BYTES, 0];
  await visit.during('plain', ['-D', path], () => visit.echoes({ path }, Buffer.from(socks4)));
}

async function udp(visit) {
  const client = visit.start('plain', ['-W', '127.0.0.1:7300', HOST]);
  for (const id of [1, 2, 3]) {
    const frame = [
      0,
      id,
      0,
      ...LOOPBACK_BYTES,
      ...bytesOf(UDP_ECHO_PORT),
      ...Buffer.from(`ping${id}`),
    ];
    client.child.stdin.write(Buffer.from([frame.length, 0, ...frame]));
  }
  await visit.says(client, 'ping3');
  client.child.kill();
}

async function reverseHost(visit) {
  const name = `host${visit.number % 8}.home`;
  const call = () => visit.run('caller', ['-W', `${name}:22`, HOST], PAYLOAD, PAYLOAD);
  // The session can open before the name is registered.
  await visit.during('device', ['-R', `${name}:22:${ECHO}`], () => visit.soon(call));
}

async function menu(visit) {
  const client = await visit.says(visit.start('chooser', [...WITH_AGENT, '-tt', HOST]), 'two');
  client.child.stdin.write(`1\r${TYPED}`);
  await visit.ended(client, 'alive');
}

/** Names come round again, since a deleted one is remembered on purpose. */
async function accountLife(visit) {
  const { api } = visit.server;
  const user = `customer${visit.number % 8}`;
  await api('POST', '/api/users/create', account(user, { quota_bytes: PAYLOAD.length }));
  await visit.run(user, ['-W', ECHO, HOST], PAYLOAD, 'quota');
  await api('POST', `/api/v1/users/${user}/reset-usage`);
  await visit.during(user, [], async (client) => {
    await api('DELETE', `/api/v1/users/${user}`);
    await visit.ended(client, 'deleted');
  });
}

async function apiReads({ server, signal }) {
  const paths = ['users', 'connections', 'audit', 'overview', 'recordings', 'reverse-hosts'];
  for (const path of ['/metrics', ...paths.map((name) => `/api/v1/${name}`)])
    await (await server.api('GET', path, undefined, signal)).arrayBuffer();
}

async function eventStream(visit) {
  // The response is kept, since collecting it would cancel its body.
  const events = await visit.server.api('GET', '/api/v1/events', undefined, visit.signal);
  await tunnel(visit, 'plain');
  for await (const chunk of events.body) if (Buffer.from(chunk).includes('event: ')) return;
  throw new Error('the stream ended');
}

async function reload(visit) {
  const user = `visitor${visit.number}`;
  visit.server.configure({ users: [...FILE_USERS, account(user)] });
  process.kill(visit.server.pid, 'SIGHUP');
  await visit.soon(() => visit.server.api('GET', `/api/v1/users/${user}`));
}

async function guessing(visit) {
  const from = '127.0.1.1';
  const login = { user: visit.number % 2 ? 'plain' : 'nobody', password: `${visit.number}`, from };
  await refused(visit, login, 'Permission denied').catch(() =>
    // Unless it has been banned, this fails too.
    visit.server.api('DELETE', `/api/v1/bans/${from}`),
  );
}

async function scanners({ server, signal }) {
  for (const port of Object.values(server.ports)) {
    for (const words of [
      '',
      'GET / HTTP/1.1\r\n',
      'SSH-2.0-scanner\r\nnonsense that is no packet',
    ]) {
      const socket = connect({ host: HOST, port, signal }).on('error', () => {});
      await once(socket, 'connect');
      socket.write(words, () => socket.resetAndDestroy());
    }
  }
}

/** Leaks that a connection's end would clear show only on one that stays. */
async function resident(visit, user) {
  const path = join(dir, `resident-${visit.server.pid}-${user}`);
  visit.server.stay(user, ['-o', 'RekeyLimit=2M', '-N', '-L', `${path}:${ECHO}`, HOST]);
  await visit.soon(() => visit.echoes({ path }));
  for (let count = 0; count < 10; count++) await visit.echoes({ path });
}

export const GATEWAY_MODES = [
  { name: '-W, by password', run: (visit) => tunnel(visit, { user: 'plain', password: PASSWORD }) },
  {
    name: '-W, compressed, rekeying',
    run: (visit) => tunnel(visit, 'plain', ['-C', '-o', 'RekeyLimit=64K', '-c', 'aes128-ctr']),
  },
  { name: '-L', run: localForwards },
  { name: '-R', run: (visit) => remoteForward(visit, 'plain') },
  { name: '-D', run: socks },
  { name: 'forwards of a connection that stays', run: (visit) => resident(visit, 'plain') },
  { name: 'rate limit', run: (visit) => tunnel(visit, 'slow') },
  {
    name: 'connection cap, refusing',
    run: (visit) => visit.during('capped', [], () => refused(visit, 'capped', 'Too many')),
  },
  {
    name: 'connection cap, replacing',
    run: (visit) => visit.during('single', [], () => tunnel(visit, 'single')),
  },
  { name: 'forbidden forward', run: (visit) => refused(visit, 'confined', 'prohibited') },
  {
    name: 'failed forward',
    run: (visit) => refused(visit, 'confined', 'connect failed', `${HOST}:${CLOSED_PORT}`),
  },
  { name: 'failed logins and bans', run: guessing },
  { name: 'scanners', run: scanners },
  { name: 'TLS', run: (visit) => tunnel(visit, { user: 'plain', port: visit.server.ways.tls }) },
  {
    name: 'WebSocket',
    run: (visit) => tunnel(visit, { user: 'plain', port: visit.server.ways.web }),
  },
  { name: 'udpgw', run: udp },
  { name: 'API: an account, its quota and its end', run: accountLife },
  { name: 'API: lists and metrics', run: apiReads },
  { name: 'API: event stream', run: eventStream },
  { name: 'reload', run: reload },
  { name: 'relay: command', run: (visit) => command(visit, 'relayed') },
  {
    name: 'relay: forwards of a connection that stays',
    run: (visit) => resident(visit, 'relayed'),
  },
  { name: 'relay: upstream down', run: (visit) => refused(visit, 'stranded', 'unreachable') },
  { name: 'relay: recorded terminal', run: (visit) => terminal(visit, 'recorded') },
  { name: 'menu', run: menu },
  { name: 'reverse host', run: reverseHost },
  { name: 'shell: command', needs: 'root', run: (visit) => command(visit, 'shell') },
  { name: 'shell: recorded terminal', needs: 'root', run: (visit) => terminal(visit, 'shell') },
  { name: 'shell: SFTP', needs: 'root', run: (visit) => sftp(visit, 'shell') },
  {
    name: 'container',
    needs: 'podman',
    run: (visit) => (visit.number % 2 ? command : terminal)(visit, 'boxed'),
  },
];

export const DROP_IN_MODES = [
  { name: 'sshd: command', run: (visit) => command(visit, UPSTREAM_USER) },
  { name: 'sshd: terminal', run: (visit) => terminal(visit, UPSTREAM_USER) },
  { name: 'sshd: SFTP', run: (visit) => sftp(visit, UPSTREAM_USER) },
  { name: 'sshd: -R', run: (visit) => remoteForward(visit, UPSTREAM_USER) },
  {
    name: 'sshd: forwards of a connection that stays',
    run: (visit) => resident(visit, UPSTREAM_USER),
  },
  {
    name: 'sshd: failed login',
    run: (visit) => refused(visit, 'no-such-user', 'Permission denied'),
  },
  { name: 'sshd: scanners', run: scanners },
  { name: 'sshd: reload', run: async ({ server }) => process.kill(server.pid, 'SIGHUP') },
];
