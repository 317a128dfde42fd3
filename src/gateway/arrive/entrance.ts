import type { AddressInfo, Socket } from 'node:net';
import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import { messageOf } from '../../protocol/errors.ts';
import type { Link } from '../../protocol/io/link.ts';
import { endpointOf, type Listener, listenPaused } from '../../protocol/io/listener.ts';
import { SocketLink } from '../../protocol/io/socket-link.ts';
import type { ServerConnection } from '../../server/connection.ts';
import type { Statistics } from '../audit/statistics.ts';
import type { Log } from '../log.ts';
import type { Bans } from '../login/bans.ts';
import { inNetwork, parseSystemAddress } from '../rules/address.ts';
import type { GatewaySettings, ListenAddress } from '../settings.ts';
import type { Network } from '../tunnel/network.ts';
import { readProxyHeader } from './proxy-header.ts';
import { servePublic } from './public-ports.ts';
import { TlsLink } from './tls-link.ts';

/** A proxy sends its header at once, so few ever wait. No cap on logins counts them yet. */
const MAX_AWAITING_HEADER = 1024;

export interface EntranceHost {
  readonly settings: GatewaySettings;
  readonly network: Network;
  readonly bans: Bans;
  readonly statistics: Statistics;
  readonly noisyLog: Log;
  arrived(link: Link, remote: Endpoint): ServerConnection;
}

/** Whether a newcomer is banned, on whichever way in. It is then counted. */
export function turnsAway({ bans, statistics }: EntranceHost, remote: Endpoint): boolean {
  const isBanned = bans.isBanned(remote.host);
  if (isBanned) statistics.turnedAway++;
  return isBanned;
}

/** One port on which clients arrive: plainly or in TLS, directly or through a listed proxy. */
export async function openEntrance(
  host: EntranceHost,
  { tlsIndex, ...endpoint }: ListenAddress,
): Promise<Listener> {
  /** Oldest first. */
  const awaitingHeader = new Set<Socket>();

  function letIn(socket: Socket, remote: Endpoint): void {
    if (turnsAway(host, remote)) return void socket.destroy();
    if (tlsIndex === undefined) return void host.arrived(SocketLink.adopt(socket), remote);
    const context = host.settings.tlsContexts[tlsIndex];
    if (!context) return void socket.destroy();
    const link = new TlsLink(SocketLink.adopt(socket), context, () => connection);
    const connection: ServerConnection = host.arrived(link, remote);
  }

  function accept(socket: Socket): void {
    const peer = endpointOf(socket.on('error', () => {}).remoteAddress, socket.remotePort);
    const { trustedProxies } = host.settings;
    const address = trustedProxies.length > 0 && parseSystemAddress(peer.host);
    if (!address || !trustedProxies.some((network) => inNetwork(address, network)))
      return letIn(socket, peer);
    const [oldest] = awaitingHeader.size >= MAX_AWAITING_HEADER ? awaitingHeader : [];
    if (oldest) awaitingHeader.delete(oldest.destroy());
    awaitingHeader.add(socket);
    readProxyHeader(socket)
      .then(({ client }) => {
        if (awaitingHeader.delete(socket)) letIn(socket, client ?? peer);
      })
      .catch((error) => {
        awaitingHeader.delete(socket);
        // A health check that only connects is not worth a line.
        host.noisyLog[socket.bytesRead > 0 ? 'warn' : 'debug'](
          { from: peer.host, reason: messageOf(error) },
          'connection from a proxy dropped',
        );
        socket.destroy();
      });
  }

  const onError = (error: Error) =>
    host.noisyLog.error({ error: messageOf(error) }, 'cannot accept a connection');
  const server = await listenPaused(
    { host: endpoint.host || undefined, port: endpoint.port },
    accept,
    onError,
  );
  const stopServing = servePublic(server);
  const bound = server.address() as AddressInfo;
  const address = { host: bound.address, port: bound.port };
  const unprotect = host.network.protectedPlaces.add(address);
  return {
    address,
    close() {
      stopServing();
      unprotect();
      for (const socket of awaitingHeader) socket.destroy();
      awaitingHeader.clear();
    },
  };
}
