import { createServer, IncomingMessage } from 'node:http';
import type { Listener } from '../protocol/io/listener.ts';
import { boundConnections } from './connection-bound.ts';
import { listenHttp, requestListener, withinDescriptors } from './http-listener.ts';
import { webApp } from './web-app.ts';
import type { WebHost } from './web-host.ts';
import { NO_WEBSOCKET_HERE, refuse } from './websocket/refuse.ts';

/** Each holds a descriptor and up to 16 KiB of headers. An office may share one address. */
const MAX_PLAIN_CONNECTIONS = { total: withinDescriptors(2048), perAddress: 256 };
/** Headers come in a packet or two, and the largest body is a form with a public key. */
const HEADERS_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 30_000;
/** Node's default of 30 s would make those two up to that much longer. */
const TIMEOUT_CHECK_MS = 1000;
/** For a peer that does not take its answer. A sign-in's wait for the provider must fit in. */
const STALL_TIMEOUT_MS = 120_000;

const asksToUpgrade = new WeakSet<IncomingMessage>();

/** Some clients offer HTTP/2 with every request. Node would take those away from the routes too. */
class WebRequest extends IncomingMessage {
  get upgrade(): boolean {
    return (
      asksToUpgrade.has(this) &&
      (this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket')
    );
  }

  set upgrade(asks: boolean) {
    if (asks) asksToUpgrade.add(this);
    else asksToUpgrade.delete(this);
  }
}

/** The public HTTP listener. */
export async function listenWeb(host: WebHost): Promise<Listener> {
  const options = {
    IncomingMessage: WebRequest,
    headersTimeout: HEADERS_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: TIMEOUT_CHECK_MS,
  };
  const server = createServer(options, requestListener(webApp(host).fetch));
  server.timeout = STALL_TIMEOUT_MS;
  boundConnections(server, MAX_PLAIN_CONNECTIONS, () => host.web.trustedProxies);

  const entry = host.web.hasWebSocket
    ? new (await import('./websocket/entry.ts')).WebSocketEntry(host)
    : undefined;
  server.on('upgrade', (request, _, early) => {
    // Node no longer watches this socket, for errors or for time.
    const socket = request.socket.on('error', () => {});
    // Behind answers that were not taken, ours would wait for ever.
    if (socket.destroyed || socket.writableLength > 0) socket.destroy();
    else if (entry) entry.upgrade(request, early);
    else refuse(socket, NO_WEBSOCKET_HERE);
  });
  return listenHttp(server, host.web.listen, host.gateway);
}
