import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../gateway/log.ts';
import {
  type ListedMember,
  MAX_LEASE_MS,
  type MemberStore,
  type Roll,
} from '../gateway/peers/store.ts';
import { parseSystemAddress } from '../gateway/rules/address.ts';
import { outwaitingLocks } from '../gateway/store-fault.ts';
import { formatEndpoint } from '../protocol/channels/tcp-forwarding.ts';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { oneAtATime } from '../protocol/scheduling/one-at-a-time.ts';
import type { PeerLink } from './link/link.ts';
import type { Mesh } from './link/mesh.ts';

/** A dead member's places are free after the lease and one more beat. */
const LEASE_MS = 15_000;
const BEAT_MS = 3000;
const RETRY_MS = 500;
/** After the database was away, the others get this long to renew before they count as dead. */
const GRACE_MS = 2 * BEAT_MS;

interface MembershipEvents {
  /** The lease has been renewed. */
  beat: [isAfterOutage: boolean];
  /** `others` has changed. */
  change: [];
}

/** Keeps this process listed in the database, links it to the others, and strikes the dead off. */
export class Membership extends EventEmitter<MembershipEvents> {
  readonly self: ListedMember;
  /** Those that are listed or linked. */
  others: readonly ListedMember[] = [];
  readonly #store: MemberStore;
  readonly #mesh: Mesh;
  readonly #log: Log;
  readonly #stop = new AbortController();
  readonly #inTurn = oneAtATime();
  #listed = new Map<string, ListedMember>();
  /** How often in a row each could not be linked. */
  readonly #misses = new Map<string, number>();
  #clockOffset: number | undefined;
  #failedAt = -Infinity;
  #isOut = false;

  constructor(self: ListedMember, store: MemberStore, mesh: Mesh, log: Log) {
    super();
    this.self = self;
    this.#store = store;
    this.#mesh = mesh;
    this.#log = log;
    mesh.on('linked', () => this.#update());
    const leaving = new WeakSet<PeerLink>();
    mesh.handle('leaving', (_, link) => void leaving.add(link));
    mesh.on('unlinked', (link) => {
      const { peer } = link;
      if (leaving.has(link)) return this.#forget(peer);
      // It may have joined since our last beat.
      this.#listed.set(peer.id, peer);
      // If it has crashed, this finds out. A dying process may still hold its port for a moment.
      setTimeout(() => this.#listed.has(peer.id) && this.#link(peer), RETRY_MS).unref();
    });
  }

  /** By the database's clock, as well as it is known. */
  get now(): number {
    return Math.round(performance.now() + (this.#clockOffset ?? 0));
  }

  sharesMachineWith({ machine, node }: ListedMember): boolean {
    return node === this.self.node || (machine !== '' && machine === this.self.machine);
  }

  /** Resolves once it is listed, and has tried each of the others. */
  async join(): Promise<void> {
    await outwaitingLocks(() => this.#renew());
    await this.#linkAll();
    void this.#keepBeating();
  }

  async leave(): Promise<void> {
    this.#stop.abort();
    const links = [...this.#mesh.links.values()];
    try {
      await this.#inTurn(() => this.#store.remove([this.self.id]));
    } finally {
      // A question, so that all that was said before it has arrived.
      await Promise.allSettled(
        links.map(({ messages }) => messages.ask('leaving', null, RETRY_MS)),
      );
    }
  }

  async #keepBeating(): Promise<void> {
    const { signal } = this.#stop;
    while (await sleep(this.#isOut ? RETRY_MS : BEAT_MS, true, { signal }).catch(() => false)) {
      const wasOut = this.#isOut;
      this.#isOut = await this.#renew().then(
        () => false,
        () => true,
      );
      if (signal.aborted) return;
      if (this.#isOut) this.#failedAt = performance.now();
      else this.emit('beat', wasOut);
      void this.#linkAll();
    }
  }

  #renew(): Promise<void> {
    return this.#inTurn(async () => {
      const roll = await this.#store.renew(this.self, LEASE_MS);
      const offset = roll.now - performance.now();
      // The database's clock has jumped, and every lease but ours seems to be over.
      if (Math.abs(offset - (this.#clockOffset ?? offset)) > BEAT_MS)
        this.#failedAt = performance.now();
      this.#clockOffset = offset;
      const dead = this.#deadIn(roll);
      if (dead.length > 0) await this.#store.remove(dead, true);
      const alive = roll.members.filter(({ id }) => id !== this.self.id && !dead.includes(id));
      this.#listed = new Map(alive.map((member) => [member.id, member]));
      this.#update();
    });
  }

  #deadIn({ now, members }: Roll): string[] {
    if (performance.now() - this.#failedAt < GRACE_MS) return [];
    const isOver = (left: number) => left < 0 || left > MAX_LEASE_MS;
    return members.filter(({ expiresAt }) => isOver(expiresAt - now)).map(({ id }) => id);
  }

  async #linkAll(): Promise<void> {
    await Promise.all([...this.#listed.values()].map((peer) => this.#link(peer)));
  }

  async #link(peer: ListedMember): Promise<void> {
    if (this.#stop.signal.aborted) return;
    try {
      if (!this.#isReplacedByUs(peer)) return await this.#connect(peer);
    } catch (error) {
      // From this very machine, nothing but the end of a process closes its port.
      const isGone = codeOf(error) === 'ECONNREFUSED' && this.sharesMachineWith(peer);
      if (!isGone) return this.#noteMiss(peer, error);
    }
    await this.#inTurn(() => this.#store.remove([peer.id])).then(
      () => this.#forget(peer),
      () => {},
    );
  }

  async #connect(peer: ListedMember): Promise<void> {
    const isLoopback = parseSystemAddress(peer.link.host)?.range() === 'loopback';
    const isElsewhere = peer.machine !== '' && !this.sharesMachineWith(peer);
    if (isLoopback && isElsewhere && !this.#mesh.links.has(peer.id))
      throw new Error('it is on loopback on another machine; set CLUSTER_HOST there');
    await this.#mesh.connect(this.self, peer);
    if ((this.#misses.get(peer.id) ?? 0) > 1)
      this.#log.info({ node: peer.node }, 'a node can be reached again');
    this.#misses.delete(peer.id);
  }

  /** Neither a worker's number nor a port is given to another before its process has ended. */
  #isReplacedByUs(peer: ListedMember): boolean {
    const { node, worker, link } = this.self;
    const hasOurPort = formatEndpoint(peer.link) === formatEndpoint(link);
    return (
      (peer.node === node && peer.worker === worker) || (hasOurPort && this.sharesMachineWith(peer))
    );
  }

  /** The other end gets a beat to dial us, before it is worth a line. */
  #noteMiss({ id, node, hostname, link }: ListedMember, error: unknown): void {
    const misses = (this.#misses.get(id) ?? 0) + 1;
    this.#misses.set(id, misses);
    if (misses !== 2) return;
    const fields = { node, hostname, address: formatEndpoint(link), error: messageOf(error) };
    this.#log.warn(fields, 'a node cannot be reached');
  }

  #forget({ id }: ListedMember): void {
    this.#listed.delete(id);
    this.#update();
  }

  #update(): void {
    const all = new Map(this.#listed);
    for (const [id, { peer }] of this.#mesh.links) all.set(id, peer);
    for (const id of this.#misses.keys()) if (!all.has(id)) this.#misses.delete(id);
    const isSame = all.size === this.others.length && this.others.every(({ id }) => all.has(id));
    this.others = [...all.values()];
    if (!isSame) this.emit('change');
  }
}
