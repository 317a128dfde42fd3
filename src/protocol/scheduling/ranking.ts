/** How promising a client is. Fewer strikes go first, and of equals the one that came last. */
export interface Rank {
  readonly strikes: number;
  /** As `performance.now()`. Those that came with a flood's first wave thus wait behind a newcomer. */
  readonly since: number;
}

const isAhead = (a: Rank, b: Rank) =>
  a.strikes === b.strikes ? a.since > b.since : a.strikes < b.strikes;

/** Items in the order of their ranks. */
export class Ranking<Item extends { rank: Rank }> {
  /** The best is last, where most come and go. */
  readonly #items: Item[] = [];

  add(item: Item): void {
    const behind = this.#items.findLastIndex(({ rank }) => isAhead(item.rank, rank));
    this.#items.splice(behind + 1, 0, item);
  }

  delete(item: Item): void {
    const index = this.#items.lastIndexOf(item);
    if (index >= 0) this.#items.splice(index, 1);
  }

  best(mayGo: (item: Item) => boolean): Item | undefined {
    return this.#items.findLast(mayGo);
  }
}
