import { DisconnectError } from '../../protocol/errors.ts';
import { DisconnectCode } from '../../protocol/messages.ts';
import { FairPool } from '../../protocol/scheduling/fair-pool.ts';
import { oneAtATime } from '../../protocol/scheduling/one-at-a-time.ts';
import type { Rank } from '../../protocol/scheduling/ranking.ts';
import { type Password, verifyPassword } from '../accounts/password.ts';

/** Runs argon2 for logins, off the event loop and in bounds. */
export class PasswordChecks {
  readonly #verify: typeof verifyPassword;
  readonly #pool = new FairPool({
    // Half of Node's thread pool. Each run takes 19 MiB.
    running: 2,
    runningPerGroup: 2,
    // About as many as can be worked off before a login's deadline.
    waiting: 4096,
    overflow: () =>
      new DisconnectError('the server is busy; try again', DisconnectCode.TooManyConnections),
  });
  readonly #inTurn = oneAtATime();

  constructor(verify = verifyPassword) {
    this.#verify = verify;
  }

  /** Rejects if the queue overflows, or `signal` aborts before the check's turn. */
  check(
    password: Password | undefined,
    attempt: string,
    group: string,
    signal: AbortSignal,
    rank?: Rank,
  ): Promise<boolean> {
    return this.run(group, signal, () => this.#verify(password, attempt), rank);
  }

  /** For another kind of hash, which takes the same threads. */
  run(
    group: string,
    signal: AbortSignal,
    verify: () => Promise<boolean>,
    rank?: Rank,
  ): Promise<boolean> {
    return this.#pool.run(group, signal, verify, rank);
  }

  /** Whether two forms are of one password, as when a script's plaintext has been hashed. */
  async same(a: Password | undefined, b: Password | undefined): Promise<boolean> {
    if (!a || !b) return a === b;
    if (a.isHash === b.isHash) return a.equals(b.reveal());
    const [hash, plain] = a.isHash ? [a, b] : [b, a];
    // Not in the pool: live tunnels hang on the answer, and a flood of logins must not decide it.
    return this.#inTurn(() => verifyPassword(hash, plain.reveal()));
  }
}
