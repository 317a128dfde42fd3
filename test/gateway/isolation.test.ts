// All connections of a process share their buffers. Here many are busy at once, in every way that
// leaves bytes waiting, and each byte that arrives is compared with the one that was sent.
import { once } from 'node:events';
import { promisify } from 'node:util';
import ssh2 from 'ssh2';
import { expect, test } from 'vitest';
import { createWebSocketStream, WebSocket } from 'ws';
import { sshdUpstream } from '../proxy/support.ts';
import { cleanUp } from '../support/cleanup.ts';
import { makeKey } from '../support/keys.ts';
import { freePort, isListening, openSocket, tcpServer } from '../support/net.ts';
import { checkPattern, readNumber, writePattern } from '../support/patterns.ts';
import { ssh } from '../support/ssh.ts';
import { until } from '../support/wait.ts';
import { makePair, openTls, stunnelTo } from './ways-in/support.ts';
import { MiB, via, webGateway } from './ways-in/websocket-support.ts';

const GCM = 'aes128-gcm@openssh.com';
const CHACHA = 'chacha20-poly1305@openssh.com';
const REKEYS = ['-o', 'RekeyLimit=700K'];
const ctrWith = (mac) => ['-c', 'aes256-ctr', '-m', mac];

/** What each connection carries at once, each way. A stalled one is more than a socket holds. */
const PLAIN = [{ size: MiB }, { size: MiB + 1 }, { size: 50_000 }];
const STALLED = [...PLAIN, { size: 6 * MiB, stalls: true }];
/** So many packets in one read that the rest of it has to wait for a later turn. */
const CHATTER = [{ size: 200_000, writeSizes: [16] }];
const WITH_RESET = [...PLAIN, { size: 64 * MiB, cuts: 'forward' }];
const DOOMED = [
  { size: 64 * MiB, cuts: 'connection' },
  { size: 64 * MiB, cuts: 'with it' },
];

const [key, pair, upstream] = await Promise.all([makeKey(), makePair('gateway'), sshdUpstream()]);
const gateway = await webGateway({
  tls_forwarders: [{ listen: '127.0.0.1:0', ...pair }],
  routes: [
    {
      username: 'relayed',
      target: upstream.target,
      auth: [{ type: 'key', authorizedKeys: [key.line] }],
    },
  ],
});
const account = (username, fields) =>
  gateway.save({ username, public_keys: [key.line], ...fields });
await account('free', { listen: ['localhost:*'] });
await account('slow', { limit_mbps_up: 16, limit_mbps_down: 16 });

const transfers = [];
const destination = await tcpServer(async (socket) => {
  const number = await readNumber(socket);
  const { size, stalls, arrived } = transfers[number];
  void writePattern(socket, `down ${number}`, size);
  arrived(checkPattern(socket, `up ${number}`, size, { stalls }));
});

async function stock(user, args, { server = gateway, flag = '-L' } = {}) {
  const port = await freePort();
  const forward = ['-N', flag, `${port}:127.0.0.1:${destination.port}`];
  const client = ssh(server, { user, key }, [...args, ...forward]);
  await until(async () => !client.isRunning || (await isListening(port)));
  expect(client.isRunning, client.stderr).toBe(true);
  return { open: () => openSocket(port), cut: () => client.stop('SIGKILL') };
}

async function library(username, socket, algorithms) {
  const [client, sock] = [new ssh2.Client().on('error', () => {}), await socket];
  cleanUp(() => sock.destroy());
  await once(client.connect({ sock, username, privateKey: key.text, algorithms }), 'ready');
  const forwardOut = promisify(client.forwardOut).bind(client);
  return {
    open: () => forwardOut('127.0.0.1', 1, '127.0.0.1', destination.port),
    cut: () => sock.destroy(),
  };
}

const overTcp = () => openSocket(gateway.port);
const overWebSocket = () => createWebSocketStream(new WebSocket(`${gateway.ws}/proxy`));

const CONNECTIONS = {
  GCM: [STALLED, () => stock('free', ['-c', GCM])],
  'GCM, rekeys': [WITH_RESET, () => stock('free', ['-c', 'aes256-gcm@openssh.com', ...REKEYS])],
  'ChaCha, rekeys': [STALLED, () => stock('free', ['-c', CHACHA, ...REKEYS])],
  'ChaCha, -R': [WITH_RESET, () => stock('free', ['-c', CHACHA], { flag: '-R' })],
  'CTR, MAC first': [PLAIN, () => stock('free', ctrWith('hmac-sha2-256'))],
  'CTR, zlib': [PLAIN, () => stock('free', ['-C', ...ctrWith('hmac-sha2-512-etm@openssh.com')])],
  'limited GCM': [PLAIN, () => stock('slow', ['-c', GCM])],
  'limited ChaCha': [PLAIN, () => stock('slow', ['-c', CHACHA, ...REKEYS])],
  'limited, killed': [DOOMED, () => stock('slow', ['-c', GCM])],
  TLS: [
    PLAIN,
    async () => stock('free', REKEYS, { server: await stunnelTo(gateway.tlsPort, pair) }),
  ],
  WebSocket: [STALLED, () => stock('free', via(gateway.ws))],
  relay: [STALLED, () => stock('relayed', ['-c', GCM, ...REKEYS])],
  'relay, killed': [DOOMED, () => stock('relayed', ['-c', CHACHA])],
  ssh2: [WITH_RESET, () => library('free', overTcp(), { cipher: ['aes128-ctr'] })],
  'ssh2, tiny packets': [CHATTER, () => library('free', overTcp(), { cipher: [GCM] })],
  'ssh2, cut': [DOOMED, () => library('free', overTcp(), { cipher: [GCM] })],
  'ssh2, TLS, limited': [PLAIN, () => library('slow', openTls(gateway.tlsPort), { cipher: [GCM] })],
  'ssh2, WebSocket': [PLAIN, () => library('free', overWebSocket(), { cipher: [CHACHA] })],
  'ssh2, relay': [PLAIN, () => library('relayed', overTcp(), { compress: ['zlib@openssh.com'] })],
};

/** Resolves to what went wrong in each direction. One that is cut must be right as far as it got. */
async function transfer(connection, { size, stalls, cuts, writeSizes }, allOpen) {
  const stream = (await connection.open()).on('error', () => {});
  const number = transfers.length;
  const up = new Promise((arrived) => transfers.push({ size, stalls, arrived }));
  stream.write(Buffer.of(number >> 8, number));
  await allOpen(once(stream, 'readable'));

  function onProgress(count) {
    if (count < MiB / 2) return;
    if (cuts === 'connection') connection.cut();
    if (cuts === 'forward') stream.resetAndDestroy ? stream.resetAndDestroy() : stream.close();
  }
  void writePattern(stream, `up ${number}`, size, writeSizes);
  const down = checkPattern(stream, `down ${number}`, size, { stalls, onProgress });
  const isRight = (count) => (cuts ? count < size : count === size);
  return Object.entries({ up: await up, down: await down })
    .filter(([, count]) => !isRight(count))
    .map(([direction, count]) => `${direction}, of ${size}: ${count}`);
}

/** Returns a function whose calls all resolve once it has been called `count` times. */
function barrier(count) {
  const waiting = [];
  return async (ready) => {
    await ready;
    await new Promise((resolve) => waiting.push(resolve) === count && waiting.map((go) => go()));
  };
}

test('no byte crosses between connections, however they come, wait and end', async () => {
  const ready = [];
  for (const [name, [loads, connect]] of Object.entries(CONNECTIONS)) {
    const connection = await connect();
    ready.push(...loads.map((load) => ({ name, connection, load })));
  }
  const allOpen = barrier(ready.length);
  const faults = ready.map(async ({ name, connection, load }) =>
    (await transfer(connection, load, allOpen)).map((fault) => `${name}: ${fault}`),
  );
  // The first is enough, and a broken transfer may leave others waiting for ever.
  await Promise.all(faults.map(async (found) => expect(await found).toEqual([])));
  expect(transfers).toHaveLength(ready.length);
});
