/** The most that is read from a link, or written to it, in one go. */
export const BATCH_SIZE = 256 * 1024;

export interface LinkListener {
  /** `bytes` may be changed in place, but are gone when the call returns. */
  data(bytes: Buffer): void;
  /**
   * How many bytes the listener could use right now. A link may still bring a few more, and after
   * an answer of Infinity, a whole batch without asking.
   */
  appetite?(): number;
  /** The other side will send no more. */
  end(): void;
  /** The backlog has been written out. */
  drain(): void;
  close(error: Error | undefined): void;
}

/**
 * A byte pipe without the costs of a Node stream. Neither side keeps the other's buffers, which
 * is what lets all connections share the same slabs. No method calls the listener synchronously.
 */
export interface Link {
  /** Bytes that were written and are not yet taken by the other side. */
  readonly backlog: number;
  /** Of the socket underneath, or -1. */
  readonly descriptor: number;
  /** Nothing is read before this call. */
  start(listener: LinkListener): void;
  write(chunks: readonly Buffer[]): void;
  pause(): void;
  resume(): void;
  /** Ends the writing half after the backlog. */
  end(): void;
  destroy(): void;
  /** For whoever accounts for the link without being its listener. */
  whenClosed(callback: () => void): void;
}

export function totalLength(chunks: readonly Buffer[]): number {
  let total = 0;
  for (const chunk of chunks) total += chunk.length;
  return total;
}
