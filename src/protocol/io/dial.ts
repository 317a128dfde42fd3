import type { Link } from './link.ts';
import { SocketLink } from './socket-link.ts';

/** RFC 8305 §5: an address that is this slow gets a competitor. */
const NEXT_ATTEMPT_MS = 250;
export const MAX_DIAL_ATTEMPTS = 4;
const DIAL_TIMEOUT_MS = 30_000;

export type Dial = (
  addresses: readonly string[],
  port: number,
  signal: AbortSignal,
) => Promise<Link>;

/** Connects to whichever of these IP addresses answers first. It never looks a name up. */
export const dial: Dial = (addresses, port, signal) =>
  new Promise((resolve, reject) => {
    signal.throwIfAborted();
    if (!(Number.isInteger(port) && port > 0 && port < 65536))
      throw new RangeError('not a valid port');
    if (addresses.length === 0) throw new Error('no address to connect to');
    const untried = addresses.slice(0, MAX_DIAL_ATTEMPTS);
    const attempts = new Set<SocketLink>();
    const deadline = setTimeout(
      () => fail(Object.assign(new Error('connection timed out'), { code: 'ETIMEDOUT' })),
      DIAL_TIMEOUT_MS,
    );
    const abort = () => fail(signal.reason);
    let nextAttempt: NodeJS.Timeout | undefined;

    function cleanUp(): void {
      clearTimeout(deadline);
      clearTimeout(nextAttempt);
      signal.removeEventListener('abort', abort);
      for (const link of attempts) link.destroy();
      attempts.clear();
    }

    function fail(error: unknown): void {
      cleanUp();
      reject(error);
    }

    function attempt(lastError?: Error): void {
      clearTimeout(nextAttempt);
      const host = untried.shift();
      if (host === undefined) return attempts.size === 0 ? fail(lastError) : undefined;
      if (untried.length > 0) nextAttempt = setTimeout(attempt, NEXT_ATTEMPT_MS, lastError);

      const link = new SocketLink();
      const failed = (error: Error) => attempts.delete(link) && attempt(error);
      attempts.add(link);
      link.socket.setNoDelay().on('error', failed);
      link.socket.connect({ host, port }, () => {
        link.socket.off('error', failed);
        attempts.delete(link);
        cleanUp();
        resolve(link);
      });
    }

    signal.addEventListener('abort', abort);
    attempt();
  });
