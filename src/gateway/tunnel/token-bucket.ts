import { type Throttle, UNTHROTTLED } from '../../protocol/channels/throttle.ts';
import { turnMs, wakeAfter } from './pacer.ts';

/** What a quiet connection can save up. */
const BURST_MS = 30;
/** What a waiting connection can make up for, if the process was too busy to serve it. */
const CATCH_UP_MS = 250;
const MIN_TURN = 1024;
const MAX_TURN = 64 * 1024;

const BYTES_PER_MEGABIT = 1e6 / 8;

/** Limits and counts one direction of a connection. A turn may overdraw it; the debt is paid off. */
export class TokenBucket implements Throttle {
  readonly mbps: () => number;
  lastTurn = 0;
  readonly #count: (bytes: number) => void;
  #balance = 0;
  #refilledAt = performance.now();
  #isWaiting = false;
  #isShut = false;

  /** `mbps` is asked each time, so that a new default applies at once. 0 is unlimited. */
  constructor(mbps: () => number, count: (bytes: number) => void) {
    this.mbps = mbps;
    this.#count = count;
  }

  get bytesPerSecond(): number {
    return this.mbps() * BYTES_PER_MEGABIT || Infinity;
  }

  /** The lower half of the burst is left for the queue, where it is shared out evenly. */
  spare(): number {
    if (this.#isShut) return 0;
    if (this.mbps() === 0) return Infinity;
    return Math.max(
      0,
      Math.floor(Math.min(this.#refill(), this.#worth(BURST_MS)) - this.#worth(BURST_MS / 2)),
    );
  }

  turn(): number {
    if (this.#isShut) return 0;
    if (this.mbps() === 0) return UNTHROTTLED.turn();
    if (this.#refill() <= 0) return 0;
    const share = this.#worth(turnMs(this, this.#refilledAt));
    this.lastTurn = Math.floor(Math.min(MAX_TURN, Math.max(MIN_TURN, share)));
    return this.lastTurn;
  }

  spend(bytes: number): void {
    if (this.mbps() !== 0) this.#balance -= bytes;
    this.#count(bytes);
  }

  /** Nothing passes from now on. */
  shut(): void {
    this.#isShut = true;
  }

  whenReady(callback: () => void): void {
    this.#isWaiting = true;
    const debtMs = this.#isShut ? Infinity : -this.#balance / this.#worth(1);
    wakeAfter(debtMs, () => {
      if (this.mbps() !== 0) this.#refill();
      this.#isWaiting = false;
      callback();
    });
  }

  #worth(milliseconds: number): number {
    return (this.bytesPerSecond * milliseconds) / 1000;
  }

  #refill(): number {
    const now = performance.now();
    const ceiling = Math.max(this.#balance, this.#worth(this.#isWaiting ? CATCH_UP_MS : BURST_MS));
    this.#balance = Math.min(ceiling, this.#balance + this.#worth(now - this.#refilledAt));
    this.#refilledAt = now;
    return this.#balance;
  }
}
