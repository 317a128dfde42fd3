import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { parseNetwork } from '../gateway/rules/address.ts';
import { boundConnections } from './connection-bound.ts';

const PROXY = '10.0.0.1';

function listener(limits) {
  const server = new EventEmitter();
  boundConnections(server, limits, () => [parseNetwork(PROXY)]);
  return (remoteAddress, forwardedFor) => {
    const socket = Object.assign(new EventEmitter(), { remoteAddress, destroyed: false });
    socket.destroy = () => Object.assign(socket, { destroyed: true });
    server.emit('connection', socket);
    if (forwardedFor)
      server.emit('request', { socket, headers: { 'x-forwarded-for': forwardedFor } });
    return socket;
  };
}
const dropped = (sockets) => sockets.flatMap(({ destroyed }, index) => (destroyed ? index : []));

test('at the total, the busiest address loses its oldest', () => {
  const open = listener({ total: 4, perAddress: 4 });
  const addresses = ['192.0.2.1', '2001:db8::1', '2001:db8:0:1::1', '2001:db8:0:2::1', '192.0.2.2'];
  expect(dropped([...addresses, '192.0.2.3'].map((address) => open(address)))).toEqual([1, 2]);
});

test('a proxy is not one client, and each of its clients is', () => {
  const open = listener({ total: 100, perAddress: 2 });
  const silent = [open(PROXY), open(PROXY), open(PROXY)];
  const clients = ['192.0.2.1', '192.0.2.2', '192.0.2.2', '192.0.2.2'].map((at) => open(PROXY, at));
  expect([dropped(silent), dropped(clients)]).toEqual([[], [1]]);
});

test('a closed connection leaves its place', () => {
  const open = listener({ total: 2, perAddress: 2 });
  const first = open('192.0.2.1');
  open('192.0.2.1').emit('close');
  open('192.0.2.1');
  expect(first.destroyed).toBe(false);
});
