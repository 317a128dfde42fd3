// What a peer can make the gateway compute waits its turn.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { TlsLink, tlsContextOf } from '../../src/gateway/arrive/tls-link.ts';
import { DisconnectError } from '../../src/protocol/errors.ts';
import { loopShare } from '../../src/protocol/scheduling/loop-share.ts';
import { makePair, openTls } from '../gateway/ways-in/support.ts';
import { cleanUp } from '../support/cleanup.ts';
import { embeddedGateway } from '../support/embedded-gateway.ts';
import { engineClient, memoryServer, RawClient } from '../support/engine.ts';
import { tcpServer } from '../support/net.ts';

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

test("a password is checked with its connection's rank", async () => {
  const { gateway, client } = await embeddedGateway();
  const run = vi.spyOn(gateway.passwords, 'run');
  await client();
  await client();
  expect(run.mock.calls.map((call) => call[3]?.strikes)).toEqual([0, -8]);
});

test.each([
  ['with a name', { servername: 'gate.test' }, 1],
  ['without a name', {}, 1],
  ['of TLS 1.2', { maxVersion: 'TLSv1.2', ecdhCurve: 'P-256' }, 1],
  ['that has to be sent twice', { ecdhCurve: 'X448:X25519' }, 2],
])('a TLS hello %s does, and cannot get round that by resuming', async (_, options, turns) => {
  const turn = watchTurns();
  const pair = await makePair('gate.test');
  const files = { cert: readFileSync(pair.cert_file), key: readFileSync(pair.key_file) };
  const context = tlsContextOf({ ...files, ecdhCurve: 'X25519:P-256' });
  const { port } = await tcpServer((socket) => new TlsLink(socket, context).handshakeAs({}));
  const first = await openTls(port, { ecdhCurve: 'X25519', ...options });
  expect(turn).toHaveBeenCalledTimes(turns);
  const session = options.maxVersion
    ? first.getSession()
    : (await once(first.resume(), 'session'))[0];
  turn.mockImplementation(denied);
  await expect(openTls(port, { ...options, session })).rejects.toThrow(/disconnected|ECONNRESET/);
});
