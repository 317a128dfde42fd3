import { close, fsync, futimesSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../protocol/errors.ts';
import { oneAtATime } from '../../../protocol/scheduling/one-at-a-time.ts';
import type { Subject } from '../asciicast.ts';
import { RecordingFault } from '../fault.ts';
import { BATCH_BYTES, READ_BYTES } from '../limits.ts';
import { fileNameOf, ownerOfId, parseFileName } from '../names.ts';
import type { RetentionPolicy } from '../settings.ts';
import { Catalogue, type Entry, onDisk } from './catalogue.ts';
import { appendWhole, Folder } from './folder.ts';
import type { Notices } from './notices.ts';
import { type Cause, Retention } from './retention.ts';

export interface Described extends Entry {
  subject: Subject | undefined;
}

/** Work on the whole folder lets the sessions' writes through this often. */
const SLICE_MS = 10;

/** The recordings on disk: writes them, finds them, and keeps them within the policy. */
export class Archive {
  readonly #folder: Folder;
  readonly #notices: Notices;
  readonly #catalogue = new Catalogue();
  readonly #retention: Retention;
  readonly #open = new Map<string, { entry: Entry; descriptor: number; hasGap?: boolean }>();
  readonly #inTurn = oneAtATime();
  /** Until then only writing is possible. */
  readonly #firstLook: Promise<void>;

  constructor(path: string, policy: RetentionPolicy, notices: Notices) {
    this.#folder = new Folder(path);
    this.#notices = notices;
    this.#retention = new Retention(policy, this.#catalogue, {
      discard: (entry, cause) => this.#prune(entry, cause),
      complain: (error) => this.#complain(error),
    });
    this.#firstLook = this.tidy();
  }

  /** Catches up with the folder, which others may have changed, and applies the policy. */
  tidy(policy = this.#retention.policy): Promise<void> {
    this.#retention.policy = policy;
    return this.#inTurn(async () => {
      await this.#inSlices(this.#scan());
      await this.#inSlices(this.#retention.sweep());
    }).catch((error) => this.#complain(error));
  }

  create(id: string, header: string): void {
    this.#retention.makeRoom(ownerOfId(id), onDisk(Buffer.byteLength(header)));
    const entry: Entry = { id, state: 'running', bytes: 0, endedAt: Date.now() };
    this.#open.set(id, { entry, descriptor: this.#folder.create(id) });
    this.#catalogue.add(entry);
    this.append(id, header);
  }

  append(id: string, lines: string): void {
    const file = this.#open.get(id);
    if (!file || file.hasGap) throw new RecordingFault('disk', 'an earlier write has failed');
    const { entry, descriptor } = file;
    const bytes = Buffer.from(lines);
    // Until this write is through, so that none after a failed one hides what is missing.
    file.hasGap = true;
    if (entry.bytes + bytes.length > this.#retention.policy.maxSessionBytes)
      throw new RecordingFault('too_large');
    const growth = onDisk(entry.bytes + bytes.length) - onDisk(entry.bytes);
    if (growth > 0) this.#retention.makeRoom(ownerOfId(id), growth);
    appendWhole(descriptor, entry.bytes, bytes);
    file.hasGap = false;
    this.#catalogue.grow(entry, bytes.length);
    entry.endedAt = Date.now();
  }

  finish(id: string, isWhole: boolean): void {
    const file = this.#open.get(id);
    if (!file) return;
    const { entry, descriptor, hasGap } = file;
    this.#open.delete(id);
    try {
      if (entry.bytes === 0) return this.#remove(entry);
      const state = isWhole && !hasGap ? 'complete' : 'cut_short';
      futimesSync(descriptor, new Date(), new Date());
      this.#folder.rename(entry, state);
      Object.assign(entry, { state, endedAt: Date.now() });
    } catch (error) {
      // The next scan finds it again, and mends it.
      this.#catalogue.forget(entry);
      throw error;
    } finally {
      fsync(descriptor, (error) => close(descriptor, () => error && this.#complain(error)));
    }
  }

  /** What is still open when the gateway goes is not known to be whole. */
  stop(): void {
    for (const id of this.#open.keys()) this.finish(id, false);
    this.#notices.flush();
  }

  /** Throws unless a recording could begin: any at all, or one of that account. */
  probe(owner: string | undefined): void {
    if (owner) this.#retention.makeRoom(owner, BATCH_BYTES);
    else this.#folder.probe();
  }

  /** Newest first. */
  async list(owner: string | undefined, offset: number, limit: number) {
    await this.#firstLook;
    const { all, byOwner } = this.#catalogue;
    const { entries = [], bytes = 0 } = (owner ? byOwner.get(owner) : all) ?? {};
    const end = Math.max(0, entries.length - offset);
    const page = entries.slice(Math.max(0, end - limit), end).reverse();
    return { items: page.map((entry) => this.#describe(entry)), total: entries.length, bytes };
  }

  async find(id: string): Promise<Described | undefined> {
    await this.#firstLook;
    const entry = this.#catalogue.get(id);
    return entry && this.#folder.read(entry, 0, 1) && this.#describe(entry);
  }

  /** The next piece, up to `end`. Undefined if the file has gone. */
  read(id: string, offset: number, end: number): Buffer | undefined {
    const entry = this.#catalogue.get(id);
    return entry && this.#folder.read(entry, offset, Math.min(READ_BYTES, end - offset));
  }

  delete(id: string): void {
    const entry = this.#catalogue.get(id);
    if (entry && entry.state !== 'running') this.#remove(entry);
  }

  async #inSlices(steps: Iterable<void>): Promise<void> {
    let since = performance.now();
    for (const _ of steps) {
      if (performance.now() - since < SLICE_MS) continue;
      this.#notices.tell({ isBusy: true });
      await nextTurn();
      since = performance.now();
    }
  }

  *#scan(): Generator<void> {
    const unknown = new Set(this.#folder.names());
    const gone = this.#catalogue.all.entries.filter(
      ({ id, state }) => !unknown.delete(fileNameOf(id, state)) && state !== 'running',
    );
    for (const entry of gone) yield this.#catalogue.forget(entry);
    for (const name of [...unknown].sort()) yield this.#adopt(name);
  }

  #adopt(name: string): void {
    const file = parseFileName(name);
    try {
      const entry = file && !this.#catalogue.get(file.id) && this.#folder.adopt(file);
      if (entry) this.#catalogue.add(entry);
    } catch (error) {
      this.#complain(error);
    }
  }

  #prune(entry: Entry, cause: Cause): void {
    const username = cause === 'size' ? this.#folder.subjectOf(entry)?.username : undefined;
    this.#remove(entry);
    this.#notices.pruned(cause, username, entry.bytes);
  }

  #remove(entry: Entry): void {
    this.#folder.remove(entry);
    this.#catalogue.forget(entry);
  }

  #describe(entry: Entry): Described {
    return { ...entry, subject: this.#folder.subjectOf(entry) };
  }

  #complain(error: unknown): void {
    this.#notices.tell({ complaint: messageOf(error) });
  }
}
