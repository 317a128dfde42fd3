import cluster from 'node:cluster';
import { Server } from 'node:net';

interface Query {
  address?: string | null;
  port?: number;
  index?: number;
}

interface Handle {
  close(...args: unknown[]): void;
}

/** Through this, `listen` in a worker asks the supervisor for a socket. */
interface WithGetServer {
  _getServer?(asker: object, query: Query, got: (status: number, handle?: Handle) => void): void;
}

/**
 * Node tells the supervisor's sockets apart by how often a worker has asked for the address, failures
 * included, and keeps the socket that could not be bound. After a reload had found a port taken, a
 * replacement would never get that port. So a failure leaves nothing behind here.
 */
export function forgetFailedListens(): void {
  const getServer = (cluster as WithGetServer)._getServer?.bind(cluster);
  if (!getServer) return;
  const held = new Set<string>();
  (cluster as WithGetServer)._getServer = (asker, query, got) => {
    const { address, port = 0 } = query;
    if (!(asker instanceof Server) || port <= 0) return getServer(asker, query, got);
    const key = `${address}:${port}`;
    // To ask twice for one socket would end the supervisor. With Node's own count, the second bind fails.
    const isFirst = !held.has(key);
    const release = () => isFirst && held.delete(key);
    held.add(key);
    getServer(asker, isFirst ? { ...query, index: 0 } : query, (status, handle) => {
      if (handle) afterClose(handle, release);
      else release();
      got(status, handle);
      if (!asker.listening) handle?.close();
    });
  };
}

function afterClose(handle: Handle, closed: () => void): void {
  const close = handle.close.bind(handle);
  handle.close = (...args) => {
    close(...args);
    closed();
  };
}
