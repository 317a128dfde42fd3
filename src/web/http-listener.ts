import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { servePublic } from '../gateway/arrive/public-ports.ts';
import type { Gateway } from '../gateway/gateway.ts';
import { descriptorLimit } from '../gateway/tunnel/descriptors.ts';
import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import { messageOf } from '../protocol/errors.ts';
import { BACKLOG, type Listener } from '../protocol/io/listener.ts';

/** HAProxy's health check is HTTP/1.0, and names no host. */
export const requestListener = (fetch: Parameters<typeof getRequestListener>[0]) =>
  getRequestListener(fetch, { hostname: 'localhost' });

/** A cap on HTTP connections, lowered so that silent ones leave descriptors for tunnels. */
export const withinDescriptors = (cap: number): number =>
  Math.min(cap, Math.ceil(descriptorLimit() / 8));

/** Opens the server's port, and keeps tunnels away from it. */
export async function listenHttp(
  server: Server,
  { host, port }: Endpoint,
  { noisyLog, network }: Gateway,
): Promise<Listener> {
  await once(server.listen({ host: host || undefined, port, backlog: BACKLOG }), 'listening');
  server.on('error', (error) =>
    noisyLog.error({ error: messageOf(error) }, 'cannot accept a connection'),
  );
  const stopServing = servePublic(server);
  const bound = server.address() as AddressInfo;
  const address = { host: bound.address, port: bound.port };
  const unprotect = network.protectedPlaces.add(address);
  return {
    address,
    close() {
      stopServing();
      unprotect();
    },
  };
}
