import { LendingQueue } from '../io/byte-queue.ts';
import { totalLength } from '../io/link.ts';
import type { Lane, TurnTaker } from './lane.ts';

/** A channel's data, or its stderr (RFC 4254 §5.2). */
export type Stream = 'data' | 'stderr';

/** One direction of one channel. It passes data on at once where it can, else by turns. */
export abstract class Flow implements TurnTaker {
  readonly #lane: Lane;
  /** Present only while bytes wait. Each stream keeps its own order, as pipes would. */
  #queues: Record<Stream, LendingQueue> | undefined;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  get isEmpty(): boolean {
    return this.#queues === undefined;
  }

  get waiting(): number {
    return this.#queues ? this.#queues.data.length + this.#queues.stderr.length : 0;
  }

  /** Bytes that would pass without being queued. */
  get room(): number {
    return this.#queues ? 0 : Math.min(this.capacity, this.#lane.room);
  }

  /** Bytes that would pass at once, or with the next turn. */
  get appetite(): number {
    return this.#queues ? 0 : Math.min(this.capacity, this.#lane.appetite);
  }

  /** Does not keep `chunks`. The caller bounds the queue, by a window or by pausing its source. */
  push(chunks: readonly Buffer[], stream: Stream): void {
    const size = totalLength(chunks);
    if (size === 0) return;
    if (size <= this.room) return this.#pass(chunks, stream, size);
    this.#queues ??= { data: new LendingQueue(), stderr: new LendingQueue() };
    for (const chunk of chunks) this.#queues[stream].push(chunk);
    this.wake();
  }

  takeTurn(limit: number): void {
    const [queues, allowed] = [this.#queues, Math.min(limit, this.capacity)];
    if (!queues || allowed === 0) return;
    const stream = queues.stderr.length > 0 ? 'stderr' : 'data';
    queues[stream].lend(allowed, (chunks) => this.#pass(chunks, stream, totalLength(chunks)));
    // Only now, so that nothing takes the flow for empty while its last bytes are being delivered.
    if (queues.data.length + queues.stderr.length === 0 && this.#queues === queues)
      this.#queues = undefined;
    this.wake();
  }

  /** Drops what waits. */
  discard(): void {
    this.#queues = undefined;
    this.#lane.leave(this);
  }

  /** To be called when `capacity` has grown. */
  protected wake(): void {
    if (!this.#queues) this.emptied();
    else if (this.capacity > 0) this.#lane.wait(this);
  }

  /** What the far end of this flow can take now. */
  protected abstract get capacity(): number;
  protected abstract deliver(chunks: readonly Buffer[], stream: Stream, size: number): void;
  /** Nothing waits any more. May be called when nothing did. */
  protected abstract emptied(): void;

  #pass(chunks: readonly Buffer[], stream: Stream, size: number): void {
    this.#lane.throttle.spend(size);
    this.deliver(chunks, stream, size);
  }
}
