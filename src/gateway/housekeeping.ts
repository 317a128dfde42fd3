import type { Directory } from './accounts/directory.ts';
import type { Store } from './store.ts';
import { clockOffset, waryClock } from './wary-clock.ts';

/** More than this between two rounds is a clock that was set, and not one that drifts. */
const MAX_DRIFT_MS = 60_000;

/** The work that goes by the date and cannot be undone, so it does not believe a clock that has jumped. */
export class Housekeeping {
  readonly #store: Store;
  readonly #directory: Directory;
  readonly #now = waryClock();
  #lastOffset: number | undefined;

  constructor(store: Store, directory: Directory) {
    this.#store = store;
    this.#directory = directory;
  }

  async run(): Promise<void> {
    const [offset, last] = [clockOffset(), this.#lastOffset];
    this.#lastOffset = offset;
    await this.#store.prune(this.#now());
    if (last === undefined || Math.abs(offset - last) > MAX_DRIFT_MS) return;
    const names = await this.#store.rewindUsage(Date.now());
    if (names.length > 0) this.#directory.onReread(names);
    await this.#directory.reread(names);
  }
}
