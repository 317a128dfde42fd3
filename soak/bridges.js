// Plain ports that lead into a gateway's other listeners, which spares ssh a ProxyCommand.
import { readFileSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { connect } from 'node:tls';
import { createWebSocketStream, WebSocket } from 'ws';
import { tlsFiles } from './gateway.js';
import { listen } from './stock-ssh.js';

const ca = readFileSync(tlsFiles.cert_file);

/** The gateway sees the address that ssh came from. */
const bridge = (open) =>
  listen((socket) => pipeline(socket, open(socket.remoteAddress), socket, () => {}));

/** For each listener that leads to SSH, the port to give ssh. */
export const waysInto = async ({ ssh, tls, web }) => ({
  ssh,
  tls: await bridge((localAddress) =>
    connect({ host: '127.0.0.1', port: tls, servername: 'localhost', ca, localAddress }),
  ),
  web: await bridge((localAddress) =>
    createWebSocketStream(new WebSocket(`ws://127.0.0.1:${web}/proxy`, { localAddress })),
  ),
});
