import { LoginRefused } from '../../protocol/auth/server-auth.ts';
import type { ServerConnection } from '../../server/connection.ts';
import { type Account, sameTerms } from '../accounts/account.ts';
import { periodStart } from '../accounts/periods.ts';
import { isOverQuota, statusOf } from '../accounts/status.ts';
import { formatTimestamp } from '../accounts/timestamp.ts';
import { formatBytes } from '../format-bytes.ts';
import type { Identity, Sources } from './identify.ts';
import { isWithdrawn, type KeyTrust, treatAlike } from './key-login.ts';

export const ACCOUNT_CHANGED = 'Your account was changed. Log in again.';
const ACCOUNT_DELETED = 'Your account was deleted.';
const KEY_REVOKED = 'Your key was revoked.';

/** Who is logged in. It lets accounts in, and puts them out when they change or expire. */
export class Roster {
  onRemoved: (connection: ServerConnection) => void = () => {};
  readonly #sources: Sources;
  readonly #byUser = new Map<string, Map<ServerConnection, Identity>>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  get usernames(): string[] {
    return [...this.#byUser.keys()];
  }

  count(username: string): number {
    return this.#byUser.get(username)?.size ?? 0;
  }

  /** Oldest first. */
  connectionsOf(username: string): ServerConnection[] {
    return [...(this.#byUser.get(username)?.keys() ?? [])];
  }

  isFull({ username, max_connections: cap }: Account): boolean {
    return cap > 0 && this.count(username) >= cap;
  }

  /** Returns the account as it is now, or throws `LoginRefused`. The cap is not looked at. */
  assertMayLogIn({ account: proven, key }: Identity): Account {
    const account = this.#sources.directory.get(proven.username);
    const isSame =
      account === proven ||
      (account &&
        mayGoOn({ account: proven, key }, account) &&
        account.password?.reveal() === proven.password?.reveal());
    if (!account || !isSame) throw new LoginRefused(ACCOUNT_CHANGED);
    // A code may have been typed, or a probe waited for, since the key was judged.
    if (key && isWithdrawn(key, this.#sources.settings.trust)) throw new LoginRefused(KEY_REVOKED);
    const refusal = this.#standing(account, Date.now());
    if (refusal) throw new LoginRefused(refusal);
    return account;
  }

  /** For `Places`, which has looked at the cap. */
  add(connection: ServerConnection, identity: Identity): void {
    const { username } = identity.account;
    const logins = this.#byUser.get(username) ?? new Map<ServerConnection, Identity>();
    this.#byUser.set(username, logins.set(connection, identity));
    connection.onClose(() => this.#remove(username, connection));
  }

  /** Frees the place now, even if the connection still has last bytes to deliver. */
  evict(username: string, connection: ServerConnection, reason: string): void {
    connection.disconnect(reason);
    this.#remove(username, connection);
  }

  /**
   * Called as bytes are counted, so that no connection gets more than one batch beyond the quota.
   * Returns whether it is used up.
   */
  enforceQuota(account: Account): boolean {
    const now = Date.now();
    const isUsedUp = isOverQuota(account, this.#sources.directory.usage, now);
    if (isUsedUp) this.disconnect(account.username, quotaMessage(account, now));
    return isUsedUp;
  }

  disconnect(username: string, reason: string): void {
    for (const connection of this.#byUser.get(username)?.keys() ?? [])
      connection.disconnect(reason);
  }

  /** Ends the connections that were admitted under terms or a password that no longer hold. */
  review(username: string): void {
    if (!this.#byUser.has(username)) return;
    const account = this.#sources.directory.get(username);
    if (!account) return this.disconnect(username, ACCOUNT_DELETED);
    const comparisons = new Map<Account, Promise<boolean>>();
    for (const [connection, login] of this.#byUser.get(username) ?? []) {
      const before = login.account;
      if (!mayGoOn(login, account)) {
        connection.disconnect(this.#standing(account, Date.now()) ?? ACCOUNT_CHANGED);
        continue;
      }
      // Two hashes of one password cannot be compared, so each version is held against the last.
      login.account = account;
      const same =
        comparisons.get(before) ?? this.#sources.passwords.same(before.password, account.password);
      comparisons.set(before, same);
      void same.then((isSame) => isSame || connection.disconnect(ACCOUNT_CHANGED));
    }
  }

  endWithdrawn(trust: KeyTrust): void {
    for (const logins of this.#byUser.values()) {
      for (const [connection, { key }] of logins)
        if (key && isWithdrawn(key, trust)) connection.disconnect(KEY_REVOKED);
    }
  }

  /** Polled, since a timer can neither wait for decades nor follow a clock that is set. */
  endExpired(now: number): void {
    for (const logins of this.#byUser.values()) {
      for (const [connection, { account, restrictions }] of logins) {
        const reason =
          restrictions.expiresAt <= now ? 'Your key has expired.' : this.#standing(account, now);
        if (reason) connection.disconnect(reason);
      }
    }
  }

  #remove(username: string, connection: ServerConnection): void {
    const logins = this.#byUser.get(username);
    if (!logins?.delete(connection)) return;
    if (logins.size === 0) this.#byUser.delete(username);
    this.onRemoved(connection);
  }

  /** Why the account may not be connected, if there is a reason that its user may know. */
  #standing(account: Account, now: number): string | undefined {
    const status = statusOf(account, this.#sources.directory.usage, now);
    if (status === 'disabled') return 'Your account is disabled.';
    if (status === 'expired')
      return `Your account expired at ${formatTimestamp(account.expires_at ?? now)}.`;
    return status === 'over_quota' ? quotaMessage(account, now) : undefined;
  }
}

const mayGoOn = ({ account, key }: Pick<Identity, 'account' | 'key'>, next: Account) =>
  sameTerms(account, next) && (!key || treatAlike(account, next, key));

function quotaMessage({ quota_bytes: quota, quota_reset: reset }: Account, now: number): string {
  const renewal =
    reset === 'never' ? '' : ` It starts again at ${formatTimestamp(periodStart(reset, now, 1))}.`;
  return `Your quota of ${formatBytes(quota)} is used up.${renewal}`;
}
