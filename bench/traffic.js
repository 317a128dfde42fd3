// Bulk traffic through the stock client.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { startRelay } from './peers.js';
import { connectSoon, freePort, launch, sum } from './processes.js';
import { userKey } from './servers.js';

const BLOCK = Buffer.alloc(256 * 1024, 'x');

/** Writes for as long as the socket lives. */
export function pour(socket) {
  socket.write(BLOCK, (error) => error || setImmediate(pour, socket));
}

export async function destination(onSocket) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {})));
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return { port: server.address().port, close: () => server.close() };
}

export function launchSsh({ user, port, proxyCommand = 'none' }, cipher, args, stdio = 'ignore') {
  const options = [
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    'IdentitiesOnly=yes',
    'BatchMode=yes',
    `ProxyCommand=${proxyCommand}`,
  ];
  const common = [
    '-F',
    'none',
    '-i',
    userKey,
    '-c',
    cipher,
    '-p',
    String(port),
    ...options.map((option) => `-o${option}`),
  ];
  return launch('ssh', [...common, `${user}@127.0.0.1`, ...args], { stdio });
}

/** One busy session with `session-server.js`. The client's end counts the bytes. */
export function startSessionTraffic(server, direction, { cipher }) {
  const { child, stop } = launchSsh(server, cipher, [direction], ['pipe', 'pipe', 'ignore']);
  child.stdout.resume();
  if (direction === 'up') pour(child.stdin.on('error', () => {}));
  const received = () => [child.stdout.bytesRead + child.stdin.bytesWritten];
  return { pid: server.pid, received, stop };
}

/** A local port that leads through the server to `toPort`. `pid` is the server's. */
async function openForward(server, toPort, cipher, delayMs) {
  if (server.isPlain) return startRelay(toPort, delayMs);
  const longWay = delayMs > 0 ? await startRelay(server.port, delayMs) : undefined;
  const port = await freePort();
  const args = ['-N', '-L', `${port}:127.0.0.1:${toPort}`];
  const client = launchSsh({ ...server, port: (longWay ?? server).port }, cipher, args);
  return { port, pid: server.pid, stop: () => client.stop().then(longWay?.stop) };
}

/**
 * Opens busy channels on one connection, `up` or `down`. `received()` gives each one's bytes so
 * far, as counted at the receiving end.
 */
export async function startTraffic(
  server,
  direction,
  { cipher = 'chacha20-poly1305@openssh.com', channels = 1, delayMs = 0 } = {},
) {
  const [sockets, receivers] = [[], []];
  const take = (role) => (socket) => {
    sockets.push(socket);
    if (role === 'sender') pour(socket);
    else receivers.push(socket.resume());
  };
  const [near, far] = direction === 'up' ? ['sender', 'receiver'] : ['receiver', 'sender'];
  const target = await destination(take(far));
  const { port, pid, stop } = await openForward(server, target.port, cipher, delayMs);
  for (let count = 0; count < channels; count++) take(near)(await connectSoon(port));

  return {
    pid,
    received: () => receivers.map((socket) => socket.bytesRead),
    async stop() {
      await stop();
      for (const socket of sockets) socket.destroy();
      target.close();
    },
  };
}

/** Lets the traffic settle, since windows grow and new code is slow. Then measures and stops it. */
export async function mibPerSecond(traffic, milliseconds) {
  const reading = () => ({ at: performance.now(), bytes: sum(traffic.received()) });
  await sleep(1500);
  const before = reading();
  await sleep(milliseconds);
  const after = reading();
  await traffic.stop();
  return (1000 * (after.bytes - before.bytes)) / (after.at - before.at) / 2 ** 20;
}
