import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { dialUrl } from './dial.ts';

/** Dials a server of the `ws` package whose answer has `header`, in place of its own of that name. */
async function dial(header, headers = []) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  server.on('connection', (socket) => socket.close());
  server.on('headers', (lines) => {
    const at = lines.findIndex((line) => line.startsWith(header.split(' ')[0]));
    lines[at < 0 ? lines.length : at] = header;
  });
  await once(server, 'listening');
  const link = await dialUrl(new URL(`ws://127.0.0.1:${server.address().port}`), { headers });
  link.destroy();
}

test.each([
  ['Upgrade: h2c', 'no WebSocket handshake'],
  ['Sec-WebSocket-Extensions: permessage-deflate', 'wants a WebSocket extension'],
  ['Sec-WebSocket-Protocol: base64', 'a subprotocol that was not offered'],
])('refuses an answer with %s', async (header, message) => {
  await expect(dial(header)).rejects.toThrow(message);
});

test.each(['Upgrade: WebSocket', 'Sec-WebSocket-Protocol: binary'])(
  'takes an answer with %s',
  async (header) => {
    const offer = [['Sec-WebSocket-Protocol', 'ssh, binary']];
    await expect(dial(header, offer)).resolves.toBeUndefined();
  },
);
