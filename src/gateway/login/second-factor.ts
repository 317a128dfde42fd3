import { Secret as OtpSecret, TOTP } from 'otpauth';
import { LoginRefused } from '../../protocol/auth/server-auth.ts';
import type { AccountStore } from '../accounts/store.ts';
import type { Peers } from '../peers/peers.ts';
import type { Secret } from '../secret.ts';

/** RFC 6238's defaults, which are all that most apps can do. */
const STEP_MS = 30_000;
/** One step each way, for clocks that are off and for slow typing (RFC 6238 §5.2). */
const WINDOW = 1;
/** Three codes are right at any time, so guessing one takes about a year (RFC 4226 §7.3). */
const MAX_WRONG = 10;
const WRONG_MEMORY_MS = 15 * 60_000;

/** TOTP. Only those who have proven their first factor get here. */
export class SecondFactor {
  readonly #store: Pick<AccountStore, 'claimTotpStep'>;
  /** When the recent wrong codes of each account came. */
  readonly #wrong = new Map<string, number[]>();
  readonly #tellWrong: (username: string) => void;

  constructor(store: Pick<AccountStore, 'claimTotpStep'>, peers: Peers) {
    this.#tellWrong = peers.news('wrong code', (username) => this.#noteWrong(username));
    this.#store = store;
  }

  /** Resolves to what was wrong, if anything. Throws `LoginRefused` if no answer would do. */
  async check(username: string, secret: Secret, answer: string): Promise<string | undefined> {
    const now = Date.now();
    if (this.#recentlyWrong(username).length >= MAX_WRONG)
      throw new LoginRefused('Too many wrong codes. Try again later.');

    const token = answer.replace(/\s/g, '');
    // No guess, so it must not lock the account: some apps answer every prompt with the password.
    if (!/^\d{6}$/.test(token)) return 'not a code';
    const key = OtpSecret.fromBase32(secret.reveal());
    const offset = TOTP.validate({ token, secret: key, timestamp: now, window: WINDOW });
    if (offset === null) {
      this.#noteWrong(username);
      this.#tellWrong(username);
      return 'wrong code';
    }
    // Only the database knows of a use before a restart, so without it no code is safe.
    const isFresh = await this.#store
      .claimTotpStep(username, Math.floor(now / STEP_MS) + offset)
      .catch(() => {
        throw new LoginRefused('Codes cannot be checked right now. Try again later.');
      });
    return isFresh ? undefined : 'the code was used before';
  }

  #recentlyWrong(username: string): number[] {
    // A clock that is ahead makes every code wrong, and the lock must end when it is set back.
    const isRecent = (at: number) => Math.abs(Date.now() - at) < WRONG_MEMORY_MS;
    return (this.#wrong.get(username) ?? []).filter(isRecent);
  }

  #noteWrong(username: string): void {
    this.#wrong.set(username, [...this.#recentlyWrong(username), Date.now()]);
  }
}
