import { oneAtATime } from '../../protocol/scheduling/one-at-a-time.ts';
import { isFar, OnlineHosts } from '../../reverse/online-hosts.ts';
import { isOwner, type NameOwner } from '../../reverse/owner.ts';
import { NotFound } from '../accounts/invalid-input.ts';
import { type Actor, type AuditEntry, auditEntry } from '../audit/entry.ts';
import type { Peers } from '../peers/peers.ts';
import { type Direction, UnsavedTraffic } from './traffic.ts';

export interface ReverseName {
  readonly name: string;
  owner: NameOwner;
  readonly createdAt: number;
  lastSeenAt: number;
  /** From the host, as for its account. */
  bytesUp: number;
  bytesDown: number;
}

/** Numbered like those of usage. The bytes are to be added. */
export interface TrafficBatch {
  writer: string;
  sequence: number;
  names: readonly ReverseName[];
}

export interface ReverseStore {
  list(): Promise<ReverseName[]>;
  /** Resolves to the row that stands afterwards, which is another's if they were first. */
  claim(name: ReverseName, entry: AuditEntry): Promise<ReverseName>;
  /** Changes only rows that are still the same claim, and resolves to them. */
  add(batch: TrafficBatch): Promise<ReverseName[]>;
  release(name: string, entry: AuditEntry): Promise<void>;
}

/** Whoever is granted a pattern can make up names, and each is kept until it is released. */
const MAX_NAMES_PER_ACCOUNT = 10_000;
const MAX_NAMES = 100_000;
/** How stale "last seen" can be after a crash. */
const NOTE_ONLINE_MS = 5 * 60_000;
const OWNED = 'the name belongs to another key or account';

type News = { claimed: ReverseName } | { saved: ReverseName[] } | { released: ReverseName };

/** The names of reverse hosts: who owns each, and which are online. All are in memory. */
export class ReverseNames {
  readonly online = new OnlineHosts(({ name, connection }) =>
    this.#noteSeen(name, !isFar(connection)),
  );
  onCommitted: (entry: AuditEntry) => void = () => {};
  readonly #store: ReverseStore;
  readonly #names = new Map<string, ReverseName>();
  readonly #counts = new Map<string, number>();
  readonly #unsaved = new UnsavedTraffic();
  readonly #savesInTurn = oneAtATime();
  readonly #tell: (news: News) => void;
  readonly #inTurn = oneAtATime();
  #sorted: ReverseName[] | undefined;
  #notedOnlineAt = performance.now();

  constructor(store: ReverseStore, peers: Peers) {
    this.#store = store;
    this.#tell = peers.news('reverse names', (news) => this.#learn(news));
  }

  /** Takes the store's list, but for the names that come or go while it is read. */
  async load(): Promise<void> {
    const before = new Map(this.#names);
    const stored = new Map((await this.#store.list()).map((record) => [record.name, record]));
    for (const name of new Set([...stored.keys(), ...before.keys()])) {
      const [known, record] = [this.get(name), stored.get(name)];
      if (known !== before.get(name)) continue;
      if (record) this.#keep(record);
      else if (known) this.#drop(known);
    }
  }

  get(name: string): ReverseName | undefined {
    return this.#names.get(name);
  }

  /** By name. */
  list(): readonly ReverseName[] {
    this.#sorted ??= [...this.#names.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    return this.#sorted;
  }

  /** Resolves to why not, or to nothing. Only a new name needs the database, and rejects without it. */
  async claim(
    name: string,
    claimant: NameOwner,
    address: string,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const record =
      this.get(name) ?? (await this.#inTurn(() => this.#create(name, claimant, address, signal)));
    if (!record) return 'there are too many names';
    if (!isOwner(record.owner, claimant)) return OWNED;
    // The same key, under another account.
    if (record.owner.user !== claimant.user) {
      this.#setOwner(record, { ...record.owner, user: claimant.user });
      this.#tell({ claimed: { ...record, bytesUp: 0, bytesDown: 0 } });
    }
    return undefined;
  }

  /** Its host is disconnected, and may claim it anew like anyone who is granted it. */
  release(name: string, by: Actor): Promise<void> {
    return this.#inTurn(async () => {
      const record = this.get(name);
      if (!record) throw new NotFound(['name'], 'is not registered');
      const entry = auditEntry(
        'reverse.released',
        { ...by, username: record.owner.user },
        { name },
      );
      await this.#store.release(name, entry);
      this.#drop(record);
      this.#tell({ released: record });
      this.onCommitted(entry);
    });
  }

  count(record: ReverseName, direction: Direction, bytes: number): void {
    record[direction] += bytes;
    this.#unsaved.of(record)[direction] += bytes;
  }

  save(): Promise<void> {
    if (performance.now() - this.#notedOnlineAt > NOTE_ONLINE_MS) {
      this.#notedOnlineAt = performance.now();
      for (const name of this.online.names)
        this.#noteSeen(
          name,
          this.online.entriesOf(name).some(({ connection }) => !isFar(connection)),
        );
    }
    return this.#savesInTurn(() =>
      this.#unsaved.save(this.#store, (saved) => {
        this.#learn({ saved });
        this.#tell({ saved });
      }),
    );
  }

  async #create(
    name: string,
    owner: NameOwner,
    address: string,
    signal: AbortSignal,
  ): Promise<ReverseName | undefined> {
    signal.throwIfAborted();
    if (this.#names.has(name)) return this.get(name);
    const held = this.#counts.get(owner.user) ?? 0;
    if (held >= MAX_NAMES_PER_ACCOUNT || this.#names.size >= MAX_NAMES) return undefined;
    const now = Date.now();
    const details = { name, key: owner.key ?? undefined };
    const entry = auditEntry('reverse.claimed', { username: owner.user, address }, details);
    const record = await this.#store.claim(
      { name, owner, createdAt: now, lastSeenAt: now, bytesUp: 0, bytesDown: 0 },
      entry,
    );
    this.#keep(record);
    this.#tell({ claimed: record });
    if (record.createdAt === now) this.onCommitted(entry);
    return this.get(name);
  }

  #learn(news: News): void {
    if ('claimed' in news) return this.#keep(news.claimed);
    for (const told of 'saved' in news ? news.saved : [news.released]) {
      const record = this.get(told.name);
      if (record?.createdAt !== told.createdAt) continue;
      if ('saved' in news) this.#unsaved.rebase(record, told);
      else this.#drop(record);
    }
  }

  #keep(stored: ReverseName): void {
    const known = this.get(stored.name);
    if (known?.createdAt === stored.createdAt) {
      this.#unsaved.rebase(known, stored);
      return this.#setOwner(known, stored.owner);
    }
    if (known) this.#drop(known);
    this.#names.set(stored.name, { ...stored });
    this.#sorted = undefined;
    this.#tally(stored, 1);
  }

  #drop(record: ReverseName): void {
    this.#names.delete(record.name);
    this.#sorted = undefined;
    this.#tally(record, -1);
    this.online.evict(record.name, 'An operator has released your name.');
  }

  #setOwner(record: ReverseName, owner: NameOwner): void {
    this.#tally(record, -1);
    record.owner = owner;
    this.#tally(record, 1);
  }

  #tally({ owner }: ReverseName, change: number): void {
    this.#counts.set(owner.user, (this.#counts.get(owner.user) ?? 0) + change);
  }

  /** The process that holds a host's connection saves when it was seen. */
  #noteSeen(name: string, isOurs: boolean): void {
    const record = this.get(name);
    if (!record) return;
    record.lastSeenAt = Date.now();
    if (isOurs) this.#unsaved.of(record);
  }
}
