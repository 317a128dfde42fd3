import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { SocketPath } from '../channels/socket-forwarding.ts';
import type { Endpoint } from '../channels/tcp-forwarding.ts';
import { unlessAborted } from '../scheduling/giving-up.ts';
import { dial } from './dial.ts';
import type { Link } from './link.ts';
import { SocketLink } from './socket-link.ts';
import { checkSocketPath } from './socket-path.ts';

/** Connects to a host by name or address, or to a Unix socket. */
export async function connectTo(target: Endpoint | SocketPath, signal: AbortSignal): Promise<Link> {
  signal.throwIfAborted();
  if ('path' in target) {
    const link = new SocketLink();
    await once(link.socket.connect({ path: checkSocketPath(target.path) }), 'connect');
    return link;
  }
  // The system would look up only what comes before a NUL, and nothing as this machine.
  if (target.host === '' || target.host.includes('\0'))
    throw new RangeError('not a valid host name');
  const found = await unlessAborted(lookup(target.host, { all: true }), signal);
  return dial(
    found.map(({ address }) => address),
    target.port,
    signal,
  );
}
