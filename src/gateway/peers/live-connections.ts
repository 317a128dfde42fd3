import { NotFound, Unavailable } from '../accounts/invalid-input.ts';
import { type Actor, auditEntry } from '../audit/entry.ts';
import type { Gateway } from '../gateway.ts';
import type { ChannelInfo } from '../tunnel/activity.ts';
import type { Tunnel } from '../tunnel/tunnel.ts';
import type { Answers, Ask } from './peers.ts';

export interface LiveConnection {
  id: string;
  node: string;
  worker: number;
  username: string;
  address: string;
  port: number;
  client: string;
  startedAt: number;
  bytesUp: number;
  bytesDown: number;
  channelCount: number;
}

interface Selection {
  id?: string;
  usernames?: readonly string[] | undefined;
}

type Page = { items: LiveConnection[]; total: number };
type Details = LiveConnection & { channels: ChannelInfo[] };

/** The connections of all processes, for operators to see and to end. */
export class LiveConnections {
  readonly #gateway: Gateway;
  readonly #newest: Ask<Selection & { count: number }, Page>;
  readonly #details: Ask<Selection, Details[]>;
  readonly #end: Ask<Selection & { by: Actor }, string[]>;
  readonly #disconnect: Ask<{ username: string; reason: string }, void>;

  constructor(gateway: Gateway) {
    const { peers, roster } = gateway;
    this.#gateway = gateway;
    this.#newest = peers.question('connections', ({ count, ...selection }) => {
      const all = this.#select(selection).reverse();
      return { items: all.slice(0, count).map((one) => this.#describe(one)), total: all.length };
    });
    this.#details = peers.question('connection', (selection) =>
      this.#select(selection).map((one) => ({
        ...this.#describe(one),
        channels: [...one.activity.open],
      })),
    );
    this.#end = peers.question('end connections', ({ by, ...selection }) =>
      this.#select(selection).map((one) => this.#endHere(one, by)),
    );
    this.#disconnect = peers.question('disconnect', ({ username, reason }) =>
      roster.disconnect(username, reason),
    );
  }

  /** Newest first. */
  async list(username: string | undefined, offset: number, limit: number): Promise<Page> {
    const usernames = username === undefined ? undefined : [username];
    const { answers } = await this.#newest({ usernames, count: offset + limit });
    const items = answers.flatMap(({ answer }) => answer.items);
    return {
      items: items.sort((a, b) => b.startedAt - a.startedAt).slice(offset, offset + limit),
      total: answers.reduce((total, { answer }) => total + answer.total, 0),
    };
  }

  async find(id: string): Promise<Details> {
    return theOne(await this.#details({ id }));
  }

  async end(id: string, by: Actor): Promise<void> {
    theOne(await this.#end({ id, by }));
  }

  /** Resolves to how many of the accounts were connected, and the nodes where some may still be. */
  async endAllOf(usernames: readonly string[], by: Actor) {
    const { answers, silent } = await this.#end({ usernames, by });
    return {
      accounts: new Set(answers.flatMap(({ answer }) => answer)).size,
      silentNodes: [...new Set(silent.map(({ node }) => node))],
    };
  }

  /** For a change that has its own audit entry. */
  async disconnect(username: string, reason: string): Promise<void> {
    await this.#disconnect({ username, reason });
  }

  /** Oldest first. */
  #select({ id, usernames }: Selection): Tunnel[] {
    const { tunnels } = this.#gateway;
    if (id !== undefined) return [tunnels.get(id) ?? []].flat();
    const wanted = usernames && new Set(usernames);
    return [...tunnels.values()].filter(
      ({ identity }) => wanted?.has(identity.account.username) ?? true,
    );
  }

  #describe(tunnel: Tunnel): LiveConnection {
    const { id, identity, connection, startedAt, bytesUp, bytesDown, activity } = tunnel;
    const { node, worker } = this.#gateway.peers.self;
    const { host: address, port } = connection.remote;
    const { username } = identity.account;
    const client = connection.transport.peerVersion.toString();
    const figures = { startedAt, bytesUp, bytesDown, channelCount: activity.open.size };
    return { id, node, worker, username, address, port, client, ...figures };
  }

  #endHere({ id, identity, connection }: Tunnel, by: Actor): string {
    const { journal, roster } = this.#gateway;
    const { username } = identity.account;
    journal.record(
      auditEntry('connection.ended', { ...by, username }, { id, from: connection.remote.host }),
    );
    roster.evict(username, connection, 'An operator has ended this connection.');
    return username;
  }
}

function theOne<Found>({ answers, silent }: Answers<Found[]>): Found {
  const [found] = answers.flatMap(({ answer }) => answer);
  if (found !== undefined) return found;
  if (silent.length > 0) throw new Unavailable(['id'], 'may be on a node that does not answer');
  throw new NotFound(['id'], 'is not a live connection');
}
