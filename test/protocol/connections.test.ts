import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { INITIAL_WINDOW } from '../../src/protocol/channels/limits.ts';
import { StreamLink } from '../../src/protocol/io/stream-link.ts';
import { Msg, OpenFailure } from '../../src/protocol/messages.ts';
import { message } from '../../src/protocol/wire/writer.ts';
import { cleanUp } from '../support/cleanup.ts';
import { engineClient, memoryServer, RawClient } from '../support/engine.ts';

const NOTHING = Buffer.alloc(0);
const reasons = (server) =>
  server.connections.map(({ transport }) => transport.closeReason?.message);

test('replies keep the order of their requests, whatever order they are decided in', async () => {
  const requests = [];
  const request = (incoming) => requests.push(incoming);
  const channel = (incoming) => incoming.accept(() => ({ data: () => true, request }));
  const server = await memoryServer({ admit: () => ({ request, channel }) });
  const { multiplexer } = await engineClient(server.connect());
  const session = await multiplexer.open('session', NOTHING, () => ({}));

  const global = ['yes 1', 'no 2', 'yes 3'].map((name) => multiplexer.request(name));
  multiplexer.notify('yes, unheard');
  const onChannel = ['no', 'yes', 'no'].map((name) => session.request(name));
  await expect.poll(() => requests.length).toBe(7);
  for (const { name, reply } of requests.reverse())
    reply(name.startsWith('yes'), Buffer.from(name.startsWith('yes') ? name : ''));
  expect((await Promise.all(global)).map(({ ok, data }) => `${ok} ${data}`)).toEqual([
    'true yes 1',
    'false ',
    'true yes 3',
  ]);
  expect(await Promise.all(onChannel)).toEqual([false, true, false]);
});

test.each([true, false])(
  'requests that pile up undecided end the connection (reply wanted: %s)',
  async (wanted) => {
    const server = await memoryServer({ admit: () => ({ request() {} }) });
    const client = await new RawClient(server.connect()).logIn();
    for (let count = 0; count < 1100; count++)
      client.send(message(Msg.GlobalRequest).string('slow').boolean(wanted));
    expect(await client.closed).toBe('too many requests at once');
  },
);

test('channels that are still opening count towards the limit, and free their place', async () => {
  const opening = [];
  const server = await memoryServer(
    { admit: () => ({ channel: (one) => opening.push(one) }) },
    { maxChannels: 2 },
  );
  const { multiplexer } = await engineClient(server.connect());
  const open = () => multiplexer.open('slow', NOTHING, () => ({})).catch((error) => error.reason);
  const [first] = [open(), open()];
  expect(await open()).toBe(OpenFailure.ResourceShortage);
  opening[0].reject(OpenFailure.Prohibited, 'no');
  expect(await first).toBe(OpenFailure.Prohibited);
  void open();
  await expect.poll(() => opening.length).toBe(3);
});

test('extended data of an unknown kind is dropped, and its window comes back', async () => {
  const received = [];
  const data = (chunks) => received.push(Buffer.concat(chunks).toString()) > 0;
  const channel = (incoming) => incoming.accept(() => ({ data }));
  const server = await memoryServer({ admit: () => ({ channel }) });
  const { multiplexer } = await engineClient(server.connect());
  await multiplexer.open('session', NOTHING, () => ({}));
  const unknown = message(Msg.ChannelExtendedData).uint32(0).uint32(2).string(Buffer.alloc(16_384));
  const payload = unknown.build();
  for (let sent = 0; sent < 2 * INITIAL_WINDOW; sent += 16_384) {
    multiplexer.send(payload);
    await multiplexer.request('are you there');
  }
  multiplexer.send(message(Msg.ChannelData).uint32(0).string('still open').build());
  await expect.poll(() => received).toEqual(['still open']);
});

describe('keepalives', () => {
  const keepalive = { intervalMs: 1000, maxMissed: 2 };

  /** Lets seconds pass on the connection's clock, with `answer` run for each keepalive. */
  async function afterSeconds(seconds, answer) {
    const server = await memoryServer({}, { keepalive });
    const client = await new RawClient(server.connect()).logIn();
    const start = performance.now() + 3_600_000;
    let asked = 0;
    for (let second = 0; second < seconds; second++) {
      server.connections[0].tick(start + 1000 * second);
      await new Promise(setImmediate);
      for (const _ of client.inbox.splice(0)) answer(client, asked++);
      await new Promise(setImmediate);
    }
    return { asked, reason: reasons(server)[0] };
  }

  test.each([
    ['failure', message(Msg.RequestFailure)],
    ['UNIMPLEMENTED', message(Msg.Unimplemented).uint32(0)],
  ])('a client that answers with %s stays', async (_, answer) => {
    const { asked, reason } = await afterSeconds(20, (client) => client.send(answer));
    expect(asked).toBeGreaterThan(5);
    expect(reason).toBeUndefined();
  });

  test('a silent client is dropped', async () => {
    expect(await afterSeconds(5, () => {})).toEqual({
      asked: 2,
      reason: 'no answer to keepalives',
    });
  });
});

describe('connections that have not logged in', () => {
  const EVICTED = 'too many unauthenticated connections';

  test('end at the login deadline, even if they keep talking', async () => {
    const server = await memoryServer();
    const stranger = await new RawClient(server.connect()).startAuth();
    await engineClient(server.connect());
    for (const connection of server.connections) connection.tick(performance.now() + 61_000);
    expect(await stranger.closed).toBe('login timed out');
    expect(reasons(server)[1]).toBeUndefined();
  });

  test('give way to newcomers from their own address, oldest first', async () => {
    const server = await memoryServer({}, { maxUnauthenticatedPerAddress: 2 });
    await engineClient(server.connect());
    const oldest = server.connect().resume();
    server.connect();
    await Promise.all([engineClient(server.connect()), once(oldest, 'end')]);
    expect(reasons(server)).toEqual([undefined, EVICTED, undefined, undefined]);
  });

  test('that are silent cannot push out a neighbour who is typing a password', async () => {
    const server = await memoryServer({}, { maxUnauthenticatedPerAddress: 10 });
    const typing = await new RawClient(server.connect()).startAuth();
    for (let count = 0; count < 100; count++) server.connect();
    expect((await typing.password('ana', 'secret')).type).toBe(Msg.AuthSuccess);
  });

  test('that idle after the key exchange cannot push out a neighbour who just came', async () => {
    const server = await memoryServer({}, { maxUnauthenticatedPerAddress: 6 });
    const newcomer = server.connect();
    for (let count = 0; count < 20; count++) await new RawClient(server.connect()).startAuth();
    await engineClient(newcomer);
    expect(server.connections[0].isLoggedIn).toBe(true);
  });

  test('count until their socket is closed, though they were disconnected', async () => {
    const server = await memoryServer({}, { maxUnauthenticated: 2 });
    const ended = vi.spyOn(StreamLink.prototype, 'destroy');
    cleanUp(() => ended.mockRestore());
    for (let count = 0; count < 5; count++) {
      server.connect();
      server.connections.at(-1).disconnect('go away');
    }
    expect(ended).toHaveBeenCalledTimes(3);
  });

  test('are evicted from the flooding network, not from others', async () => {
    const server = await memoryServer({}, { maxUnauthenticated: 10 });
    const slowUser = server.connect('198.51.100.7');
    for (let index = 1; index <= 200; index++) server.connect(`2001:db8:0:${index}::1`);
    expect(reasons(server).filter((reason) => reason === undefined)).toHaveLength(10);
    await engineClient(slowUser);
    expect(server.connections[0].isLoggedIn).toBe(true);
  });
});
