// What a peer can make the gateway compute waits its turn.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { Duplex, pipeline } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { tlsContextOf } from '../../src/gateway/arrive/tls-link.ts';
import { TlsRecords } from '../../src/gateway/arrive/tls-records.ts';
import { DisconnectError } from '../../src/protocol/errors.ts';
import { SocketLink } from '../../src/protocol/io/socket-link.ts';
import { loopShare } from '../../src/protocol/scheduling/loop-share.ts';
import { closed, makePair, openTls } from '../gateway/ways-in/support.ts';
import { cleanUp } from '../support/cleanup.ts';
import { embeddedGateway } from '../support/embedded-gateway.ts';
import { engineClient, memoryServer, RawClient } from '../support/engine.ts';
import { openSocket, tcpServer } from '../support/net.ts';
import { until } from '../support/wait.ts';

/** Every turn is waited for, unless the test says otherwise. */
function watchTurns() {
  const turn = vi.spyOn(loopShare, 'turn').mockImplementation(() => new Promise(setImmediate));
  cleanUp(() => turn.mockRestore());
  return turn;
}

const denied = () => Promise.reject(new DisconnectError('no turn'));

test("a stranger's key exchange and login do", async () => {
  const turn = watchTurns();
  const server = await memoryServer();
  const typing = await new RawClient(server.connect()).startAuth();
  turn.mockImplementation(denied);
  await expect(typing.password('ana', 'secret')).rejects.toThrow('no turn');
  expect(await new RawClient(server.connect()).closed).toBe('no turn');
  expect(server.connections[1].transport.kex.sessionId).toBeUndefined();
});

test('after the login, only a key exchange does', async () => {
  const turn = watchTurns();
  const { transport, multiplexer } = await engineClient((await memoryServer()).connect());
  turn.mockClear();
  await multiplexer.request('anything');
  expect(turn).not.toHaveBeenCalled();
  transport.kex.start();
  await multiplexer.request('anything');
  expect(turn.mock.calls.map(([{ group }]) => group)).toEqual(
    Array(3).fill('192.0.2.1, logged in'),
  );
});

test('a stranger who waits has had only one small read', async () => {
  const turn = watchTurns();
  const { gateway, socket } = await embeddedGateway();
  const arrived = vi.spyOn(gateway, 'arrived');
  const { transport } = await new RawClient(await socket()).startAuth();
  const read = vi.spyOn(arrived.mock.results[0].value.transport, 'data');
  turn.mockClear().mockImplementation(() => new Promise(() => {}));
  const ignored = Buffer.concat([Buffer.of(2, 0, 0, 4, 0), Buffer.alloc(1024)]);
  for (let count = 0; count < 50; count++) transport.send(ignored);
  await expect.poll(() => turn).toHaveBeenCalled();
  expect(read.mock.calls[0][0].length).toBeLessThan(17 * 1024);
});

test('accepting comes first, also of a connection that is turned away', async () => {
  const { gateway, socket } = await embeddedGateway();
  vi.spyOn(gateway.bans, 'isBanned').mockReturnValue(true);
  const noteAccept = vi.spyOn(loopShare, 'noteAccept');
  cleanUp(() => noteAccept.mockRestore());
  await closed(await socket());
  expect(noteAccept).toHaveBeenCalledOnce();
});

test("a password is checked with its connection's rank", async () => {
  const { gateway, client } = await embeddedGateway();
  const run = vi.spyOn(gateway.passwords, 'run');
  await client();
  await client();
  expect(run.mock.calls.map((call) => call[3]?.strikes)).toEqual([0, -8]);
});

/** The port of a gateway in this process that speaks TLS. */
async function tlsGateway() {
  const pair = await makePair('gate.test');
  const files = { cert: readFileSync(pair.cert_file), key: readFileSync(pair.key_file) };
  const { gateway } = await embeddedGateway();
  await gateway.apply({
    ...gateway.settings,
    listen: [{ host: '127.0.0.1', port: 0, tlsIndex: 0 }],
    tlsContexts: [tlsContextOf({ ...files, ecdhCurve: 'X25519:P-256' })],
  });
  return gateway.addresses[0].port;
}

const HUNG_UP = /disconnected|ECONNRESET/;

test.each([
  ['with a name', { servername: 'gate.test' }],
  ['without a name', {}],
  ['of TLS 1.2', { maxVersion: 'TLSv1.2', ecdhCurve: 'P-256' }],
])('a TLS hello %s does, and cannot get round that by resuming', async (_, options) => {
  const [turn, port] = [watchTurns(), await tlsGateway()];
  const first = await openTls(port, { ecdhCurve: 'X25519', ...options });
  const session = options.maxVersion
    ? first.getSession()
    : (await once(first.resume(), 'session'))[0];
  turn.mockImplementation(denied);
  await expect(openTls(port, { ...options, session })).rejects.toThrow(HUNG_UP);
});

test.each([
  ['the key share of TLS 1.2', { maxVersion: 'TLSv1.2', ecdhCurve: 'P-256' }],
  ['a hello that has to be sent twice', { ecdhCurve: 'X448:X25519' }],
])("so does the client's second flight: %s", async (_, options) => {
  const [turn, port] = [watchTurns(), await tlsGateway()];
  const relay = await tcpServer((client) => {
    const server = connect(port, '127.0.0.1').once('data', () => turn.mockImplementation(denied));
    pipeline(client, server, client, () => {});
  });
  await openTls(port, options);
  await expect(openTls(relay.port, options)).rejects.toThrow(HUNG_UP);
});

test('a TLS handshake that waits is read no further, and goes on with all that was sent', async () => {
  const [turn, port] = [watchTurns(), await tlsGateway()];
  let go;
  const held = new Promise((resolve) => {
    go = resolve;
  });
  turn.mockReturnValueOnce(held);
  const pause = vi.spyOn(SocketLink.prototype, 'pause');
  cleanUp(() => pause.mockRestore());
  const relay = await tcpServer(async (client) => {
    const [[hello], server] = [
      await once(client, 'data'),
      await openSocket(port, { noDelay: true }),
    ];
    server.write(hello.subarray(0, 10));
    await until(() => turn.mock.calls.length > 0);
    server.write(hello.subarray(10, 20));
    await until(() => pause.mock.calls.length > 0);
    server.write(hello.subarray(20), go);
    pipeline(client, server, client, () => {});
  });
  expect(`${await once(await openTls(relay.port), 'data')}`).toMatch(/^SSH-2.0-/);
});

/** A TLS client whose records, a byte of data each, reach the gateway together. */
async function tinyRecords(port) {
  let server;
  const relay = await tcpServer((client) => {
    server = connect(port, '127.0.0.1');
    client.on('data', (bytes) => server.write(bytes)).on('end', () => server.end());
    pipeline(server, client, () => {});
  });
  const socket = await openTls(relay.port);
  await once(socket, 'readable');
  async function send(bytes) {
    server.cork();
    for (const byte of bytes) await new Promise((sent) => socket.write(Buffer.of(byte), sent));
    await until(() => server.writableLength >= 23 * bytes.length);
    server.uncork();
  }
  return { socket, send };
}

test("so do a stranger's many TLS records, of which SSH may see nothing", async () => {
  const [turn, port] = [watchTurns(), await tlsGateway()];
  const { socket, send } = await tinyRecords(port);
  turn.mockImplementation(denied);
  await send(Buffer.from('SSH'));
  await closed(socket);
  await expect(turn.mock.results.at(-1).value).rejects.toThrow('no turn');
});

test("a user's many TLS records are opened a few at a time, and all of them", async () => {
  const { socket, send } = await tinyRecords(await tlsGateway());
  const stream = new Duplex({
    read() {},
    write: (bytes, _, sent) =>
      bytes.length > 500 && isIn ? send(bytes).then(sent) : socket.write(bytes, sent),
  });
  socket.on('data', (bytes) => stream.push(bytes));
  let isIn = false;
  const { multiplexer } = await engineClient(stream);
  isIn = true;
  const push = vi.spyOn(TlsRecords.prototype, 'push');
  cleanUp(() => push.mockRestore());
  expect((await multiplexer.request('anything', Buffer.alloc(500))).ok).toBe(false);
  expect(Math.max(...push.mock.calls.map(([bytes]) => bytes.length))).toBe(64 * 23);
});
