// What a peer is told past the limits of a gateway with its default settings.
import { beforeAll, expect, test } from 'vitest';
import { authRequest } from '../../src/protocol/auth/requests.ts';
import { encodeEndpoint } from '../../src/protocol/channels/tcp-forwarding.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { message } from '../../src/protocol/wire/writer.ts';
import { engineClient, RawClient } from '../support/engine.ts';
import { startGateway } from '../support/gateway.ts';
import { exchange, openSocket } from '../support/net.ts';

let gateway;
beforeAll(async () => {
  gateway = await startGateway();
  await gateway.save({ username: 'ana', password: 'secret', listen: ['localhost:*'] });
});

const rawClient = async () => new RawClient(await openSocket(gateway.port));
const repeat = (count, action) => Array.from({ length: count }, (_, index) => action(index));
const ignored = (size) => message(Msg.Ignore).string(Buffer.alloc(size));

test.each([
  [70, 'too many authentication failures', () => authRequest('ana', 'none')],
  [0, 'bad packet length', () => ignored(35_000)],
])('a stranger is answered %i times, and then told: %s', async (answers, reason, request) => {
  const client = await (await rawClient()).startAuth();
  repeat(answers + 1, () => client.send(request()));
  expect([await client.closed, client.inbox.length]).toEqual([reason, answers]);
});

test('a user is told that a packet over 256 KiB is too long', async () => {
  const client = await (await rawClient()).logIn();
  client.send(ignored(256 * 1024));
  expect(await client.closed).toBe('bad packet length');
});

test('the 2,049th channel is refused, and the connection stays', async () => {
  const client = await (await rawClient()).logIn();
  const open = (id) => message(Msg.ChannelOpen).string('session').uint32(id).uint32(0).uint32(1024);
  repeat(2049, (id) => client.send(open(id)));
  await expect.poll(() => client.inbox.length).toBe(2049);
  const refusals = client.inbox.filter(([type]) => type === Msg.ChannelOpenFailure);
  expect(refusals.map(String)).toEqual([expect.stringContaining('too many channels')]);
  expect(client.transport.closeReason).toBeUndefined();
});

test('the 129th remote forward is refused', async () => {
  const { multiplexer } = await engineClient(await openSocket(gateway.port));
  const anyPort = encodeEndpoint({ host: '127.0.0.1', port: 0 });
  const replies = await Promise.all(
    repeat(129, () => multiplexer.request('tcpip-forward', anyPort)),
  );
  expect(replies.findIndex(({ ok }) => !ok)).toBe(128);
});

test('HTTP headers over 16 KiB get a 431', async () => {
  const socket = await openSocket(Number(new URL(gateway.url).port));
  const request = `GET /health HTTP/1.1\r\nX: ${'x'.repeat(16 * 1024)}\r\n\r\n`;
  expect(`${await exchange(socket, request)}`).toMatch(/^HTTP\/1.1 431/);
});
