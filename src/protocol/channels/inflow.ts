import { Flow, type Stream } from './flow.ts';
import type { Lane } from './lane.ts';
import { ReceiveWindow, type WindowBudget } from './receive-window.ts';

export interface InflowOwner {
  /** Returns whether the bytes were taken. If not, nothing more comes before `resume`. */
  consume(chunks: readonly Buffer[], stream: Stream): boolean;
  grant(bytes: number): void;
  /** May be called at any time; `isSettled` tells whether everything was taken. */
  progress(): void;
}

/** Data on its way from the peer to its destination. */
export class Inflow extends Flow {
  readonly window: ReceiveWindow;
  readonly #owner: InflowOwner;
  #paused = false;
  /** Handed to the destination, but not taken by it yet. */
  #untaken = 0;

  constructor(lane: Lane, budget: WindowBudget, owner: InflowOwner) {
    super(lane);
    this.window = new ReceiveWindow(budget);
    this.#owner = owner;
  }

  get isSettled(): boolean {
    return this.isEmpty && !this.#paused;
  }

  resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#wasTaken();
    this.wake();
  }

  /** Returns the window of bytes that we no longer hold. */
  giveBack(bytes: number): void {
    const grant = this.window.taken(bytes);
    if (grant > 0) this.#owner.grant(grant);
  }

  protected get capacity(): number {
    return this.#paused ? 0 : Infinity;
  }

  protected deliver(chunks: readonly Buffer[], stream: Stream, size: number): void {
    this.#untaken += size;
    // Paused in advance, so that a `resume` from inside the call is not lost.
    this.#paused = true;
    if (!this.#owner.consume(chunks, stream) || !this.#paused) return;
    this.#paused = false;
    this.#wasTaken();
  }

  protected emptied(): void {
    this.#owner.progress();
  }

  #wasTaken(): void {
    const bytes = this.#untaken;
    this.#untaken = 0;
    this.giveBack(bytes);
  }
}
