import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { TlsFiles } from '../config/tls-files.ts';
import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import type { Listener } from '../protocol/io/listener.ts';
import { adminApp } from './admin-app.ts';
import type { AdminHost } from './admin-host.ts';
import { boundConnections } from './connection-bound.ts';
import { listenHttp, requestListener, withinDescriptors } from './http-listener.ts';

/** Descriptors that idle HTTP clients hold are missing for tunnels. */
const MAX_CONNECTIONS = { total: withinDescriptors(1024), perAddress: 1024 };
const HEADERS_TIMEOUT_MS = 30_000;
/** Time to upload a large CSV file. */
const REQUEST_TIMEOUT_MS = 300_000;

export interface AdminListener extends Listener {
  /** For new connections. A listener that started without TLS stays so. */
  renewCertificate(tls: TlsFiles): void;
}

export async function listenAdmin(
  endpoint: Endpoint,
  tls: TlsFiles | undefined,
  admin: AdminHost,
): Promise<AdminListener> {
  const timeouts = { requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: HEADERS_TIMEOUT_MS };
  const onRequest = requestListener(adminApp(admin).fetch);
  const secure =
    tls &&
    createSecureServer({ ...timeouts, ...tls, handshakeTimeout: HEADERS_TIMEOUT_MS }, onRequest);
  const server = secure ?? createServer(timeouts, onRequest);
  boundConnections(server, MAX_CONNECTIONS, () => []);
  const listener = await listenHttp(server, endpoint, admin.gateway);
  return { ...listener, renewCertificate: (files) => secure?.setSecureContext(files) };
}
