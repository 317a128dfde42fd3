import { waryClock } from '../../wary-clock.ts';
import { RecordingFault } from '../fault.ts';
import { MAX_RECORDINGS } from '../limits.ts';
import { startOf } from '../names.ts';
import type { RetentionPolicy } from '../settings.ts';
import type { Catalogue, Entry, Shelf } from './catalogue.ts';

export type Cause = 'age' | 'size';

/** With more files that cannot be deleted, the fault is the disk's. */
const MAX_STUCK = 100;

interface Disposal {
  /** Takes the entry out of the catalogue, or throws. */
  discard(entry: Entry, cause: Cause): void;
  complain(error: unknown): void;
}

/** Decides what is deleted. Recordings that are running never are. */
export class Retention {
  policy: RetentionPolicy;
  readonly #catalogue: Catalogue;
  readonly #disposal: Disposal;
  /** They could not be deleted. They still count, and are passed over until the next sweep. */
  readonly #stuck = new Set<Entry>();
  readonly #now = waryClock();

  constructor(policy: RetentionPolicy, catalogue: Catalogue, disposal: Disposal) {
    this.policy = policy;
    this.#catalogue = catalogue;
    this.#disposal = disposal;
  }

  /** Throws if that account cannot be given so many more bytes. */
  makeRoom(owner: string, bytes: number): void {
    const own = this.#catalogue.byOwner.get(owner);
    for (const entry of this.#surplus(own ? [own] : [], bytes)) this.#discard(entry, 'size');
    if (own && this.#isOver(own, bytes))
      throw new RecordingFault('no_room', 'the account is at recording.max_account_bytes');
    if (this.#isFull(bytes))
      throw new RecordingFault('no_room', 'the folder is full of recordings too young to delete');
  }

  /** Applies the policy to everything, and yields after each step. */
  *sweep(): Generator<void> {
    const { all, byOwner } = this.#catalogue;
    this.#stuck.clear();
    const oldest = this.#now() - this.policy.maxAgeMs;
    for (const entry of all.entries.filter((one) => hasEndedBy(one, oldest)))
      yield this.#discard(entry, 'age');
    for (const entry of this.#surplus([...byOwner.values()], 0)) yield this.#discard(entry, 'size');
  }

  #discard(entry: Entry, cause: Cause): void {
    try {
      this.#disposal.discard(entry, cause);
    } catch (error) {
      if (this.#stuck.size >= MAX_STUCK) throw error;
      if (this.#stuck.size === 0) this.#disposal.complain(error);
      this.#stuck.add(entry);
    }
  }

  /** The caller deletes each before it asks for the next. */
  *#surplus(shelves: Shelf[], bytes: number): Generator<Entry> {
    for (const shelf of shelves) {
      while (this.#isOver(shelf, bytes)) {
        const entry = this.#oldestSpare(shelf);
        if (!entry) break;
        yield entry;
      }
    }
    while (this.#isFull(bytes)) {
      const entry = this.#spareOfLargest();
      if (!entry) return;
      yield entry;
    }
  }

  #isOver(shelf: Shelf, bytes: number): boolean {
    return shelf.bytes + bytes > this.policy.maxAccountBytes;
  }

  #isFull(bytes: number): boolean {
    const { all } = this.#catalogue;
    return all.bytes + bytes > this.policy.maxTotalBytes || all.entries.length > MAX_RECORDINGS;
  }

  /** Whoever holds the most gives way first, so a busy account does not push out a quiet one. */
  #spareOfLargest(): Entry | undefined {
    let [found, most]: [Entry | undefined, number] = [undefined, -1];
    for (const shelf of this.#catalogue.byOwner.values()) {
      const entry = shelf.bytes > most ? this.#oldestSpare(shelf) : undefined;
      if (entry) [found, most] = [entry, shelf.bytes];
    }
    return found;
  }

  #oldestSpare({ entries }: Shelf): Entry | undefined {
    const latest = Date.now() - this.policy.minAgeMs;
    for (const entry of entries) {
      if (hasEndedBy(entry, latest) && !this.#stuck.has(entry)) return entry;
      if (startOf(entry.id) > latest) break;
    }
    return undefined;
  }
}

const hasEndedBy = ({ state, endedAt }: Entry, time: number) =>
  state !== 'running' && endedAt <= time;
