import { ProtocolError } from '../errors.ts';
import { INITIAL_WINDOW, LARGEST_WINDOW, THROTTLED_WINDOW_SECONDS } from './limits.ts';

/** Shared by the channels of one connection. */
export interface WindowBudget {
  /** Bytes by which windows may still grow. */
  free: number;
  readonly throttle: { readonly bytesPerSecond: number };
}

/**
 * What the peer may send on one channel (RFC 4254 §5.2). Window is given back only for bytes that
 * their destination took, so `size` bounds what the channel can make us hold.
 */
export class ReceiveWindow {
  size = INITIAL_WINDOW;
  readonly #budget: WindowBudget;
  #remaining = INITIAL_WINDOW;
  #takenSinceGrant = 0;
  #takenSinceGrowth = 0;

  constructor(budget: WindowBudget) {
    this.#budget = budget;
  }

  arrived(bytes: number): void {
    if (bytes > this.#remaining) throw new ProtocolError('data beyond the channel window');
    this.#remaining -= bytes;
  }

  /** Returns how much to grant the peer now. Small grants are saved up. */
  taken(bytes: number): number {
    this.#takenSinceGrant += bytes;
    this.#takenSinceGrowth += bytes;
    if (this.#takenSinceGrant < this.size / 4) return 0;
    const grant = this.#takenSinceGrant + this.#grow();
    this.#takenSinceGrant = 0;
    this.#remaining += grant;
    return grant;
  }

  release(): void {
    this.#budget.free += this.size - INITIAL_WINDOW;
    this.size = INITIAL_WINDOW;
  }

  #grow(): number {
    if (this.#takenSinceGrowth < this.size / 2) return 0;
    this.#takenSinceGrowth = 0;
    const { free, throttle } = this.#budget;
    const useful = Math.min(LARGEST_WINDOW, throttle.bytesPerSecond * THROTTLED_WINDOW_SECONDS);
    // Window cannot be taken back, so each channel leaves most of the budget to later ones.
    const affordable = INITIAL_WINDOW + (free + this.size - INITIAL_WINDOW) / 4;
    const growth = Math.max(0, Math.floor(Math.min(4 * this.size, useful, affordable)) - this.size);
    this.size += growth;
    this.#budget.free -= growth;
    return growth;
  }
}
