import { expect, test } from 'vitest';
import { engineClient, memoryServer, RawClient } from '../support/engine.ts';
import { startGateway } from '../support/gateway.ts';
import { openSocket } from '../support/net.ts';

function floodFrom(server, network, count) {
  for (let index = 0; index < count; index++) server.connect(`10.${network}.${index}.1`);
}

test('in a flood of one connection from each address, the oldest gives way and not a newcomer', async () => {
  const server = await memoryServer({}, { maxUnauthenticated: 20 });
  floodFrom(server, 1, 20);
  const newcomer = server.connect('198.51.100.7');
  floodFrom(server, 2, 10);
  await engineClient(newcomer);
  expect(server.connections[20].isLoggedIn).toBe(true);
});

test('nor one who has two connections', async () => {
  const server = await memoryServer({}, { maxUnauthenticated: 512 });
  for (const network of [1, 2]) floodFrom(server, network, 256);
  const [first] = [server.connect('198.51.100.7'), server.connect('198.51.100.7')];
  floodFrom(server, 3, 10);
  await engineClient(first);
  expect(server.connections[512].isLoggedIn).toBe(true);
});

test('a user who has been in before outlasts the whole flood', async () => {
  const server = await memoryServer({}, { maxUnauthenticated: 20 });
  await engineClient(server.connect('198.51.100.7'));
  const regular = server.connect('198.51.100.7');
  floodFrom(server, 1, 100);
  await engineClient(regular);
  expect(server.connections[1].isLoggedIn).toBe(true);
});

test('one that has to give way is told why', async () => {
  const gateway = await startGateway({ config: { max_unauthenticated: 1 } });
  const early = await new RawClient(await openSocket(gateway.port)).startAuth();
  await openSocket(gateway.port);
  expect(await early.closed).toBe('too many unauthenticated connections');
});
