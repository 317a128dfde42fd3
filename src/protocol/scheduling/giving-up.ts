import { afterDelay } from './deadline.ts';

/** For work that cannot be cancelled: it goes on, but is no longer waited for. */
export function unlessAborted<Value>(
  work: Value | Promise<Value>,
  signal: AbortSignal,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', abort));
  });
}

interface TimeLimit {
  ms: number;
  signal: AbortSignal | undefined;
  /** Makes the error for when the time is up. */
  late(): Error;
}

/**
 * Waits for `work` until the time is up or `signal` aborts. The work's own signal aborts unless it
 * succeeds. Unlike `AbortSignal.any`, this leaves nothing behind on a signal that lives long.
 */
export async function withinTime<Value>(
  { ms, signal, late }: TimeLimit,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  signal?.throwIfAborted();
  const giveUp = new AbortController();
  const abort = () => giveUp.abort(signal?.reason);
  const cancelDeadline = afterDelay(ms, () => giveUp.abort(late()));
  signal?.addEventListener('abort', abort);
  try {
    return await unlessAborted(work(giveUp.signal), giveUp.signal);
  } catch (error) {
    giveUp.abort(error);
    throw error;
  } finally {
    cancelDeadline();
    signal?.removeEventListener('abort', abort);
  }
}
