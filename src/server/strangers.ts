import { DisconnectError } from '../protocol/errors.ts';
import { DisconnectCode } from '../protocol/messages.ts';
import { FairQueue } from '../protocol/scheduling/fair-queue.ts';
import type { ServerConnection } from './connection.ts';
import { isTrusted, Standing } from './standing.ts';

export interface StrangerLimits {
  maxUnauthenticated: number;
  maxUnauthenticatedPerAddress: number;
}

/** Choosing among thousands takes longer than accepting one, so several go at a time. */
const EVICTED_SHARE = 1 / 32;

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
    if (neighbours.size >= limits.maxUnauthenticatedPerAddress) this.#thinOut(neighbours);
    else if (this.#queue.size >= limits.maxUnauthenticated) this.#thinOut(this.#queue.largest());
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

  #thinOut(connections: ReadonlySet<ServerConnection>): void {
    const reason = new DisconnectError(
      'too many unauthenticated connections',
      DisconnectCode.TooManyConnections,
    );
    const count = Math.ceil(EVICTED_SHARE * connections.size);
    for (const victim of inOrderOfEviction([...connections]).slice(0, count)) {
      this.delete(victim);
      victim.transport.disconnect(reason);
      // Its descriptor is needed now, whether or not it has read that.
      victim.link.destroy();
    }
  }
}

/**
 * The oldest of the larger half: those before the key exchange, or those after it. Silent sockets
 * then cannot push out a neighbour who is typing a password, nor idle logins one who just came.
 * Those from where users have logged in go last.
 */
function inOrderOfEviction(connections: ServerConnection[]): ServerConnection[] {
  const early = connections.filter(({ transport }) => transport.kex.initial);
  const half =
    2 * early.length >= connections.length
      ? early
      : connections.filter(({ transport }) => !transport.kex.initial);
  const unknown = half.filter(({ rank }) => !isTrusted(rank));
  return unknown.length > 0 ? unknown : half;
}
