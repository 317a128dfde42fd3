import { EventEmitter } from 'node:events';
import type { Server } from 'node:net';
import { loopShare } from '../../protocol/scheduling/loop-share.ts';

/** Tells of each port on which the process takes newcomers, be it for SSH, TLS or HTTP. */
export const publicPorts = new EventEmitter<{ opened: [Server]; closed: [Server] }>();

/** `server` is listening. Returns the function that closes it. */
export function servePublic(server: Server): () => void {
  // Also those that never become SSH connections: a user may be queued behind them.
  server.on('connection', () => loopShare.noteAccept());
  publicPorts.emit('opened', server);
  return () => {
    publicPorts.emit('closed', server);
    server.close();
  };
}
