import type { ReverseNames } from '../../gateway/reverse/names.ts';
import type { IncomingChannel } from '../../protocol/channels/multiplexer.ts';
import { OpenFailure } from '../../protocol/messages.ts';
import { jump } from '../../reverse/jump.ts';
import type { Entry } from '../../reverse/online-hosts.ts';
import type { PeerLink } from '../link/link.ts';
import type { Mesh } from '../link/mesh.ts';
import { FarJumps, JUMP_CHANNEL, type Jump } from './far-jumps.ts';
import { type Announcement, HOSTS_TOPIC, HostFeed, type HostNews } from './host-feed.ts';

interface Neighbour {
  id: string;
  feed: HostFeed;
  jumps: FarJumps;
  /** By stamp. */
  entries: Map<number, Entry>;
}

/** Shows each process the reverse hosts of the others, and takes their jumps to its own. */
export class SharedHosts {
  readonly #names: ReverseNames;
  readonly #selfId: string;
  /** By stamp. */
  readonly #own = new Map<number, Entry>();
  readonly #neighbours = new Map<PeerLink, Neighbour>();
  readonly #origins = new WeakMap<Entry, { member: string; stamp: number }>();
  /**
   * By name, all that the others hold, with the claim that each came under. One that has lost to a
   * rival stays if its process cannot hear of that, and is the way to the host once the rival has gone.
   */
  readonly #offered = new Map<string, Map<Entry, number | undefined>>();
  #latestStamp = 0;

  constructor(names: ReverseNames, mesh: Mesh, selfId: string) {
    this.#names = names;
    this.#selfId = selfId;
    names.online.onOwnEntry = (entry, isOnline) =>
      isOnline ? this.#added(entry) : this.#removed(entry);
    mesh.on('linked', (link) => this.#meet(link));
    mesh.on('unlinked', (link) => this.#part(link));
    mesh.on('channel', (incoming) => this.#serve(incoming));
    mesh.handle(HOSTS_TOPIC, (batch: HostNews[], link) => {
      const from = this.#neighbours.get(link);
      if (!from) return;
      for (const news of batch) {
        if (typeof news === 'number') this.#drop(from, news);
        else this.#learn(from, news);
      }
    });
  }

  #meet(link: PeerLink): void {
    const [feed, jumps] = [new HostFeed(link), new FarJumps(link)];
    this.#neighbours.set(link, { id: link.peer.id, feed, jumps, entries: new Map() });
    for (const [stamp, entry] of this.#own) feed.note(stamp, entry);
  }

  #part(link: PeerLink): void {
    const neighbour = this.#neighbours.get(link);
    if (neighbour) for (const stamp of neighbour.entries.keys()) this.#drop(neighbour, stamp);
    this.#neighbours.delete(link);
  }

  /** The stamp is later than any that was heard of, whatever the clocks say. */
  #added(entry: Entry): void {
    const stamp = Math.max(Date.now(), this.#latestStamp + 1);
    this.#noteOrigin(entry, this.#selfId, stamp);
    this.#own.set(stamp, entry);
    for (const { feed } of this.#neighbours.values()) feed.note(stamp, entry);
  }

  #removed(entry: Entry): void {
    const { stamp = 0 } = this.#origins.get(entry) ?? {};
    if (!this.#own.delete(stamp)) return;
    for (const { feed } of this.#neighbours.values()) feed.note(stamp, undefined);
    this.#fallBack(entry.name);
  }

  /** Of two that have registered at once, every process keeps the same one. */
  #learn(from: Neighbour, { stamp, remote, ...rest }: Announcement): void {
    const owner = () => this.#names.get(rest.name)?.owner.user ?? '';
    const entry = { ...rest, connection: from.jumps.hostAt(stamp, remote, owner) };
    const isLater = (rival: Entry) => {
      const { stamp: other = 0, member = '' } = this.#origins.get(rival) ?? {};
      return other > stamp || (other === stamp && member > from.id);
    };
    this.#noteOrigin(entry, from.id, stamp);
    from.entries.set(stamp, entry);
    const offered = this.#offered.get(entry.name) ?? new Map<Entry, number | undefined>();
    this.#offered.set(entry.name, offered.set(entry, this.#names.get(entry.name)?.createdAt));
    if (!this.#names.online.rivalsOf(entry).some(isLater)) this.#names.online.add(entry);
  }

  #drop({ entries }: Neighbour, stamp: number): void {
    const entry = entries.get(stamp);
    entries.delete(stamp);
    if (!entry) return;
    const offered = this.#offered.get(entry.name);
    if (offered?.delete(entry) && offered.size === 0) this.#offered.delete(entry.name);
    this.#names.online.remove(entry);
    this.#fallBack(entry.name);
  }

  /** Latest first. Never to one from before a release, whose host may be another's. */
  #fallBack(name: string): void {
    const { online } = this.#names;
    const claim = this.#names.get(name)?.createdAt;
    const stampOf = (entry: Entry) => this.#origins.get(entry)?.stamp ?? 0;
    const offered = [...(this.#offered.get(name) ?? [])].sort(
      ([a], [b]) => stampOf(b) - stampOf(a),
    );
    for (const [entry, itsClaim] of claim === undefined ? [] : offered)
      if (itsClaim === claim && online.rivalsOf(entry).length === 0) online.add(entry);
  }

  #noteOrigin(entry: Entry, member: string, stamp: number): void {
    this.#latestStamp = Math.max(this.#latestStamp, stamp);
    this.#origins.set(entry, { member, stamp });
  }

  /** The caller's own process has applied the rules. */
  #serve(incoming: IncomingChannel): void {
    if (incoming.type !== JUMP_CHANNEL)
      return incoming.reject(OpenFailure.UnknownType, 'unknown channel type');
    const { caller, stamp, ...call } = JSON.parse(incoming.data.toString()) as Jump;
    jump({ ...call, incoming }, caller, this.#own.get(stamp));
  }
}
