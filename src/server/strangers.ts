import { DisconnectError } from '../protocol/errors.ts';
import { DisconnectCode } from '../protocol/messages.ts';
import { FairQueue } from '../protocol/scheduling/fair-queue.ts';
import type { ServerConnection } from './connection.ts';
import { isTrusted, Standing } from './standing.ts';

export interface StrangerLimits {
  maxUnauthenticated: number;
  maxUnauthenticatedPerAddress: number;
}

/**
 * The connections that have not logged in. Refusing newcomers at a cap would let a flood lock
 * everyone out, so a newcomer always gets in, and the busiest address pays for it.
 */
export class Strangers {
  readonly #queue = new FairQueue<ServerConnection>();
  readonly #standing = new Standing();

  add(connection: ServerConnection, limits: StrangerLimits): void {
    const { group } = connection;
    const neighbours = this.#queue.itemsOf(group);
    if (neighbours.size >= limits.maxUnauthenticatedPerAddress) this.#evictOneOf(neighbours);
    else if (this.#queue.size >= limits.maxUnauthenticated) this.#evictOneOf(this.#queue.largest());
    this.#queue.add(group, connection);
    connection.rank = this.#standing.noteArrival(group);
  }

  noteLogin(connection: ServerConnection): void {
    this.#standing.noteLogin(connection.group);
    this.delete(connection);
  }

  delete(connection: ServerConnection): void {
    this.#queue.delete(connection.group, connection);
  }

  #evictOneOf(connections: ReadonlySet<ServerConnection>): void {
    const victim = victimAmong(connections);
    if (!victim) return;
    this.delete(victim);
    victim.transport.disconnect(
      new DisconnectError(
        'too many unauthenticated connections',
        DisconnectCode.TooManyConnections,
      ),
    );
    // Its descriptor is needed now, whether or not it has read that.
    victim.link.destroy();
  }
}

/**
 * The oldest of the larger half: those before the key exchange, or those after it. Silent sockets
 * then cannot push out a neighbour who is typing a password, nor idle logins one who just came.
 * Those from where users have logged in go last.
 */
function victimAmong(connections: ReadonlySet<ServerConnection>): ServerConnection | undefined {
  let early = 0;
  for (const { transport } of connections) if (transport.kex.initial) early++;
  const areMostEarly = 2 * early >= connections.size;
  let oldest: ServerConnection | undefined;
  for (const connection of connections) {
    if (connection.transport.kex.initial !== areMostEarly) continue;
    if (!isTrusted(connection.rank)) return connection;
    oldest ??= connection;
  }
  return oldest;
}
