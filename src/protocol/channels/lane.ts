import { MAX_TURNS_PER_ROUND } from './limits.ts';
import type { Throttle } from './throttle.ts';

export interface TurnTaker {
  takeTurn(limit: number): void;
}

export interface LaneOwner {
  /** While true nothing moves. Call the lane's `resume` afterwards. */
  isBlocked(lane: Lane): boolean;
  fail(error: unknown): void;
}

/**
 * One direction of a connection. While there is room for all, data passes straight through.
 * Otherwise the channels take equal turns, in the order in which they came to wait.
 */
export class Lane {
  readonly throttle: Throttle;
  readonly #owner: LaneOwner;
  #waiting: Set<TurnTaker> | undefined;
  #scheduled = false;

  constructor(owner: LaneOwner, throttle: Throttle) {
    this.#owner = owner;
    this.throttle = throttle;
  }

  /** Bytes that may pass right now without waiting for a turn. */
  get room(): number {
    return this.#isFree ? this.throttle.spare() : 0;
  }

  /** Bytes that are worth reading. Whoever would be first in the queue may fill its next turn. */
  get appetite(): number {
    return this.#isFree ? Math.max(this.throttle.spare(), this.throttle.lastTurn) : 0;
  }

  /** Whether data waits for its turn, and not for its destination. */
  get isBusy(): boolean {
    return Boolean(this.#waiting?.size);
  }

  wait(taker: TurnTaker): void {
    this.#waiting ??= new Set();
    this.#waiting.add(taker);
    this.resume();
  }

  leave(taker: TurnTaker): void {
    this.#waiting?.delete(taker);
  }

  resume(): void {
    if (this.#scheduled || !this.#waiting?.size || this.#owner.isBlocked(this)) return;
    this.#scheduled = true;
    setImmediate(() => this.#round());
  }

  get #isFree(): boolean {
    return !this.isBusy && !this.#owner.isBlocked(this);
  }

  #round(): void {
    try {
      // A channel with more to move rejoins at the back, and waits for the next round.
      let turns = Math.min(this.#waiting?.size ?? 0, MAX_TURNS_PER_ROUND);
      for (const taker of this.#waiting ?? []) {
        if (turns-- === 0 || this.#owner.isBlocked(this)) break;
        const limit = this.throttle.turn();
        if (limit === 0) return this.throttle.whenReady(() => this.#round());
        this.leave(taker);
        taker.takeTurn(limit);
      }
    } catch (error) {
      this.#owner.fail(error);
    }
    this.#scheduled = false;
    this.resume();
  }
}
