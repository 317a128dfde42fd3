import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { cleanUp } from './cleanup.ts';

/** A destination on loopback. Resolves to `{ port, address, sockets }`; `sockets` are the open ones. */
export async function tcpServer(onSocket, host = '127.0.0.1') {
  const sockets = new Set();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    onSocket(socket);
  });
  await once(server.listen({ port: 0, host, backlog: 4096 }), 'listening');
  cleanUp(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { port, address: `${host}:${port}`, sockets };
}

export const echoServer = (host) => tcpServer((socket) => socket.pipe(socket), host);

/** They may not be bound yet, or be free only during a restart. */
const handedOut = new Set();

/**
 * For programs that cannot pick a port themselves. It lies below the system's ephemeral range, and
 * in a block of this worker's own, so nothing else takes it before they do.
 */
export async function freePort() {
  const block = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 4) * 5000;
  for (;;) {
    const wanted = block + randomInt(5000);
    if (handedOut.has(wanted)) continue;
    handedOut.add(wanted);
    const server = createServer().listen(wanted, '127.0.0.1');
    const isFree = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    if (!isFree) continue;
    const { port } = server.address();
    await once(server.close(), 'close');
    return port;
  }
}

export async function openSocket(port, options = {}) {
  const socket = connect({ port, host: '127.0.0.1', allowHalfOpen: true, ...options });
  cleanUp(() => socket.destroy());
  await once(socket, 'connect');
  return socket.on('error', () => {});
}

export const isListening = (port, host = '127.0.0.1') =>
  openSocket(port, { host }).then(
    (socket) => Boolean(socket.destroy()),
    () => false,
  );

/** Sends `bytes`, half-closes, and returns all that comes back. */
export async function exchange(socket, bytes) {
  socket.end(bytes);
  return Buffer.concat(await socket.toArray());
}
