import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Network } from '../gateway/rules/address.ts';
import { endpointOf } from '../protocol/io/listener.ts';
import { FairQueue } from '../protocol/scheduling/fair-queue.ts';
import { addressGroup } from '../server/address-group.ts';
import { clientOf, isProxy } from './client-address.ts';

export interface ConnectionLimits {
  total: number;
  perAddress: number;
}

/**
 * Bounds the connections of an HTTP listener. A WebSocket tunnel is none: its socket closes as its link
 * takes over. As with logins, a newcomer always gets in, and the busiest address pays for it.
 */
export function boundConnections(
  server: Server,
  limits: ConnectionLimits,
  proxies: () => readonly Network[],
): void {
  const queue = new FairQueue<Socket>();
  const groups = new Map<Socket, string>();

  function forget(socket: Socket): void {
    queue.delete(groups.get(socket) ?? '', socket);
    groups.delete(socket);
  }

  function dropOldest([oldest]: ReadonlySet<Socket>): void {
    if (oldest) forget(oldest.destroy());
  }

  function count(socket: Socket, address: string): void {
    forget(socket);
    if (socket.destroyed) return;
    const group = addressGroup(address);
    const neighbours = queue.itemsOf(group);
    if (neighbours.size >= limits.perAddress && !isProxy(address, proxies()))
      dropOldest(neighbours);
    else if (queue.size >= limits.total) dropOldest(queue.largest());
    queue.add(group, socket);
    groups.set(socket, group);
  }

  server.on('connection', (socket) => {
    // Without an address it has been reset already.
    if (socket.remoteAddress === undefined) return void socket.destroy();
    socket.on('close', () => forget(socket));
    count(socket, endpointOf(socket.remoteAddress, socket.remotePort).host);
  });
  // From here on a proxy's connection counts for its client, and a busy one is no longer the oldest.
  server.on('request', (request) => count(request.socket, clientOf(request, proxies()).host));
}
