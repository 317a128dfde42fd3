import { setImmediate as nextTurn } from 'node:timers/promises';
import { FairPool } from './fair-pool.ts';
import type { Rank } from './ranking.ts';

/** How far the work may get ahead of everything else before any of it waits, which has a cost too. */
const BURST_MS = 40;
/** The same while some of it waits, and so about the delay that a flood adds to a tunnel. */
const SLICE_MS = 5;
/** The work rests this many times as long while each turn brings a connection, so that more are likely to be queued. */
const REST_WHILE_ACCEPTING = 4;
/** Enough for a login with two dozen keys. Whoever ranks first and never stops talking would get every second turn. */
const TURNS_PER_RANK = 32;
/** A turn of the event loop that is over this soon has found nothing to do. */
const IDLE_TURN_MS = 0.05;

export interface Claimant {
  readonly group: string;
  readonly signal: AbortSignal;
  readonly rank: Rank | undefined;
}

/**
 * Holds work that peers can cause at will, such as key exchanges, to half of the event loop while
 * anything else wants it. Accepting connections comes first: Node takes one in each turn, from the
 * kernel's queue in the order of arrival, and only past that queue can a user overtake a flood.
 */
export class LoopShare {
  readonly #now: () => number;
  // Each connection waits once at most, so the caps on connections bound this.
  readonly #pool = new FairPool({
    running: 1,
    runningPerGroup: 1,
    waiting: Infinity,
    overflow: () => new Error('unreachable'),
  });
  readonly #turnsTaken = new WeakMap<Rank, number>();
  /** Grows while the work runs, and shrinks while it does not. */
  #debtMs = 0;
  #reckonedAt = 0;
  #hasAccepted = false;
  #work: Promise<void> | undefined;

  constructor(now = () => performance.now()) {
    this.#now = now;
  }

  /**
   * The caller goes on at once, or when the promise resolves; it rejects if the signal aborts in the queue.
   * All that runs from then until the event loop goes on counts as its work.
   */
  turn(claimant: Claimant): Promise<void> | undefined {
    if (this.#pool.isIdle && this.#reckon() < BURST_MS) return void this.#startWork();
    return new Promise((go, fail) => {
      const grant = async () => {
        if (this.#reckon() >= SLICE_MS) await this.#rest();
        go();
        await this.#startWork();
      };
      const { group, signal, rank } = claimant;
      this.#pool.run(group, signal, grant, rank && this.#spend(rank)).catch(fail);
    });
  }

  noteAccept(): void {
    this.#hasAccepted = true;
  }

  #spend(rank: Rank): Rank | undefined {
    const taken = this.#turnsTaken.get(rank) ?? 0;
    this.#turnsTaken.set(rank, taken + 1);
    return taken < TURNS_PER_RANK ? rank : undefined;
  }

  #reckon(): number {
    const now = this.#now();
    const elapsed = now - this.#reckonedAt;
    this.#reckonedAt = now;
    this.#debtMs = Math.max(0, this.#debtMs + (this.#work ? elapsed : -elapsed));
    return this.#debtMs;
  }

  /** A tick that a microtask asks for comes after all the promises that the work has chained. */
  #startWork(): Promise<void> {
    this.#work ??= new Promise((ended) => {
      const end = () => {
        this.#reckon();
        this.#work = undefined;
        ended();
      };
      queueMicrotask(() => process.nextTick(end));
    });
    return this.#work;
  }

  async #rest(): Promise<void> {
    const acceptsUntil = this.#now() + REST_WHILE_ACCEPTING * this.#debtMs;
    // From inside a read, the first turn comes without another look at the sockets.
    await nextTurn();
    while (this.#reckon() > 0 || (this.#hasAccepted && this.#now() < acceptsUntil)) {
      const before = this.#now();
      this.#hasAccepted = false;
      await nextTurn();
      if (this.#now() - before < IDLE_TURN_MS) this.#debtMs = 0;
    }
  }
}

/** One for all servers of the process, as the event loop is. */
export const loopShare = new LoopShare();
