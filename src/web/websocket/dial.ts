// The client's side of the ways in: SSH in a WebSocket, or in TLS.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, type OutgoingHttpHeader, request, STATUS_CODES } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { codeOf } from '../../protocol/errors.ts';
import type { Link } from '../../protocol/io/link.ts';
import { SocketLink } from '../../protocol/io/socket-link.ts';
import { StreamLink } from '../../protocol/io/stream-link.ts';
import { acceptKey, WEBSOCKET_VERSION } from './accept-key.ts';
import { WebSocketLink } from './websocket-link.ts';

export interface DialOptions {
  /** In place of the system's authorities. */
  ca: Buffer | undefined;
  /** The name that is asked for and verified, if it is not the URL's. */
  servername: string | undefined;
  verifies: boolean;
  headers: readonly (readonly [name: string, value: string])[];
}

/** Enough of an error page for a sentence. */
const MAX_QUOTED_REASON = 200;

/** `url` is ws:, wss: or tls:. */
export async function dialUrl(url: URL, options: DialOptions): Promise<Link> {
  const socket = await open(url, options);
  if (url.protocol === 'tls:') return new StreamLink(socket);
  await upgrade(socket, url, options);
  const inner = url.protocol === 'ws:' ? SocketLink.adopt(socket) : new StreamLink(socket);
  return new WebSocketLink(inner, 'client');
}

async function open(url: URL, { ca, servername, verifies }: DialOptions): Promise<Socket> {
  const isPlain = url.protocol === 'ws:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const where = { host, port: Number(url.port || (isPlain ? 80 : 443)), allowHalfOpen: true };
  const name = servername ?? host;
  let socket: Socket;
  if (isPlain) socket = connect(where);
  else {
    const tls = await import('node:tls');
    socket = tls.connect({
      ...where,
      ca,
      // An address is verified too, but may not be sent as a server name (RFC 6066 §3).
      servername: isIP(name) ? undefined : name,
      checkServerIdentity: (_, certificate) => tls.checkServerIdentity(name, certificate),
      rejectUnauthorized: verifies,
    });
  }
  await once(socket, isPlain ? 'connect' : 'secureConnect');
  return socket.setNoDelay();
}

function upgrade(socket: Socket, url: URL, { headers }: DialOptions): Promise<void> {
  const key = randomBytes(16).toString('base64');
  const asking = request({
    createConnection: () => socket,
    path: url.pathname + url.search,
    setHost: false,
    headers: { Host: url.host, ...basicAuthorization(url) },
  });
  for (const [name] of headers) asking.removeHeader(name);
  for (const [name, value] of headers) asking.appendHeader(name, value);
  asking.setHeader('Connection', 'Upgrade').setHeader('Upgrade', 'websocket');
  asking.setHeader('Sec-WebSocket-Version', WEBSOCKET_VERSION).setHeader('Sec-WebSocket-Key', key);

  return new Promise((resolve, reject) => {
    asking.on('error', (error) => {
      // Newer Nodes take no socket whose peer has spoken first, and call that a hang-up.
      const isNotHttp = !asking.socket || codeOf(error)?.startsWith('HPE_');
      reject(isNotHttp ? new Error('the answer is not HTTP; is this the web port?') : error);
    });
    asking.on('response', async (response) => reject(new Error(await refusalIn(response))));
    asking.on('upgrade', (response, _, early) => {
      const fault = faultOf(response, key, asking.getHeader('Sec-WebSocket-Protocol'));
      if (fault) return reject(new Error(fault));
      if (early.length > 0) socket.unshift(early);
      resolve();
    });
    asking.end();
  });
}

/** RFC 6455 §4.1. A subprotocol is `offered` only by a header of the user's. */
function faultOf(
  { headers }: IncomingMessage,
  key: string,
  offered: OutgoingHttpHeader = [],
): string | undefined {
  const isAccepted = headers['sec-websocket-accept'] === acceptKey(key);
  if (!isAccepted || headers.upgrade?.toLowerCase() !== 'websocket')
    return 'the answer is no WebSocket handshake';
  if (headers['sec-websocket-extensions']) return 'the server wants a WebSocket extension';
  const [chosen, names] = [headers['sec-websocket-protocol'], String(offered).split(',')];
  if (chosen && !names.some((name) => name.trim() === chosen))
    return 'the server wants a subprotocol that was not offered';
  return undefined;
}

function basicAuthorization({ username, password }: URL): { Authorization?: string } {
  if (!username && !password) return {};
  const pair = [username, password].map(decodeURIComponent).join(':');
  return { Authorization: `Basic ${Buffer.from(pair).toString('base64')}` };
}

async function refusalIn(response: IncomingMessage): Promise<string> {
  const { statusCode = 0, headers } = response;
  const status = `HTTP ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`.trim();
  if (headers.location) return `${status}, to ${headers.location}`;
  if (statusCode === 426 && headers.upgrade)
    return `${status}: a proxy on the way does not pass the Upgrade header on`;
  if (statusCode < 400) return `${status}, and no WebSocket`;
  if (!headers['content-type']?.startsWith('text/plain')) return status;
  const first = await response[Symbol.asyncIterator]()
    .next()
    .catch(() => undefined);
  const [reason] = String(first?.value ?? '').split(/[\r\n]/);
  return reason ? `${status}: ${reason.slice(0, MAX_QUOTED_REASON)}` : status;
}
