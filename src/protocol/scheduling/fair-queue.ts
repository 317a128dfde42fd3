const NONE: ReadonlySet<never> = new Set();
/** A group with no more of the queue than this may be one browser, or one user with a few devices. */
const MODEST_SHARE = 1 / 256;

/** A queue shared by groups, in which one large group cannot crowd out the others. */
export class FairQueue<Item> {
  readonly #all = new Set<Item>();
  /** In the order of their turns. */
  readonly #groups = new Map<string, Set<Item>>();

  get size(): number {
    return this.#all.size;
  }

  /** In the order of arrival. */
  itemsOf(group: string): ReadonlySet<Item> {
    return this.#groups.get(group) ?? NONE;
  }

  /** The items of the group that holds the most, in the order of arrival. If none stands out, those of all. */
  largest(): ReadonlySet<Item> {
    let largest: ReadonlySet<Item> = NONE;
    for (const items of this.#groups.values()) if (items.size > largest.size) largest = items;
    return largest.size > Math.max(1, MODEST_SHARE * this.size) ? largest : this.#all;
  }

  add(group: string, item: Item): void {
    this.#groups.set(group, (this.#groups.get(group) ?? new Set<Item>()).add(item));
    this.#all.add(item);
  }

  delete(group: string, item: Item): void {
    const items = this.#groups.get(group);
    if (!items?.delete(item)) return;
    this.#all.delete(item);
    if (items.size === 0) this.#groups.delete(group);
  }

  /** Serves the groups in rotation, passing over those that may not have a turn now. */
  takeNext(mayGo: (group: string) => boolean): Item | undefined {
    for (const [group, items] of this.#groups) {
      const [oldest] = items;
      if (oldest === undefined || !mayGo(group)) continue;
      this.#groups.delete(group);
      this.#groups.set(group, items);
      this.delete(group, oldest);
      return oldest;
    }
    return undefined;
  }
}
