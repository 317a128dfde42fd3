import { messageOf } from '../../protocol/errors.ts';
import { auditEntry, GATEWAY } from '../audit/entry.ts';
import type { Journal } from '../audit/journal.ts';
import type { Log } from '../log.ts';
import type { Peers } from '../peers/peers.ts';
import { isCurrent } from './is-current.ts';
import { type Grant, GrantRefused, type Provider } from './provider.ts';
import type { SsoStore, StoredGrant } from './store.ts';

/** `unknown` is no verdict on the person: the provider or the database did not answer. */
export type Standing =
  { state: 'valid'; grant: Grant } | { state: 'signed-out' } | { state: 'unknown' };

/** Keeps each person's grant fresh, and never lets two uses of one refresh token overlap. */
export class Grants {
  readonly #store: SsoStore;
  readonly #provider: Provider;
  readonly #log: Log;
  readonly #journal: Journal;
  readonly #peers: Peers;
  readonly #tellChanged: (username: string) => void;
  /** So that logins go on while the database is down. */
  readonly #known = new Map<string, StoredGrant>();
  /** Renewed, but not in the database yet. The token there may be spent. */
  readonly #unsaved = new Set<string>();
  /** Held until the renewed grant is saved, since others would find the spent token. */
  readonly #unlocks = new Map<string, () => Promise<void>>();
  /** The last of each person's operations, which run in turn. */
  readonly #busy = new Map<string, Promise<unknown>>();
  readonly #checks = new Map<string, Promise<Standing>>();
  #isStopping = false;

  constructor(store: SsoStore, provider: Provider, log: Log, journal: Journal, peers: Peers) {
    this.#peers = peers;
    this.#tellChanged = peers.news('grant', (username) => this.#reread(username));
    this.#store = store;
    this.#provider = provider;
    this.#log = log;
    this.#journal = journal;
  }

  /** As last seen. It may have expired. */
  known(username: string, subject: string | null): StoredGrant | undefined {
    return this.#ifOwn(this.#known.get(username), subject);
  }

  /** Renews the grant if it has expired. All who ask meanwhile share the one answer. */
  async check(username: string, subject: string | null): Promise<Standing> {
    const grant = this.known(username, subject);
    if (grant && isFresh(grant)) return { state: 'valid', grant };
    const key = JSON.stringify([username, subject]);
    const check =
      this.#checks.get(key) ??
      this.#inTurn(username, () =>
        this.#settle(username, subject).finally(() => this.#unlock(username)),
      )
        .catch((error): Standing => {
          this.#log.warn({ user: username, error: messageOf(error) }, 'cannot check a sign-in');
          return { state: 'unknown' };
        })
        .finally(() => this.#checks.delete(key));
    this.#checks.set(key, check);
    return check;
  }

  put(username: string, subject: string, grant: Grant): Promise<void> {
    return this.#inTurn(username, async () => {
      const stored = { ...grant, subject, origin: this.#provider.origin, grantedAt: Date.now() };
      await this.#store.saveGrant(username, stored);
      this.#known.set(username, stored);
      this.#unsaved.delete(username);
      this.#tellChanged(username);
      await this.#unlock(username);
    });
  }

  /** The last one waits for renewals that are under way, and lets no other begin. */
  async flush(isLast: boolean): Promise<void> {
    this.#isStopping ||= isLast;
    // Side by side, so that a renewal that hangs costs nobody else their token.
    const saves = [...new Set([...this.#unsaved, ...(isLast ? this.#busy.keys() : [])])].map(
      (username) =>
        this.#inTurn(username, () => this.#save(username).then(() => this.#unlock(username))),
    );
    await Promise.allSettled(saves);
    await Promise.all(saves);
  }

  async #settle(username: string, subject: string | null): Promise<Standing> {
    const grant = await this.#latest(username, subject);
    if (!grant) return { state: 'signed-out' };
    if (isFresh(grant)) return { state: 'valid', grant };
    if (this.#isStopping) return { state: 'unknown' };
    if (this.#unlocks.has(username)) return this.#renew(username, subject, grant);
    this.#unlocks.set(username, await this.#peers.lock(`grant ${username}`));
    // Once more, since another process may have renewed it while we waited.
    return this.#settle(username, subject);
  }

  async #renew(username: string, subject: string | null, grant: StoredGrant): Promise<Standing> {
    try {
      if (!grant.refreshToken) throw new GrantRefused('it expired, and has no refresh token');
      const renewed = {
        ...grant,
        ...(await this.#provider.renew(grant.refreshToken, grant, subject)),
        grantedAt: Date.now(),
      };
      this.#known.set(username, renewed);
      this.#unsaved.add(username);
      await this.#save(username).catch(() => {});
      return isFresh(renewed) ? { state: 'valid', grant: renewed } : { state: 'unknown' };
    } catch (error) {
      if (!(error instanceof GrantRefused)) throw error;
      // The person may have signed in anew meanwhile, at another process.
      const other = await this.#latest(username, subject);
      if (other && isFresh(other)) return { state: 'valid', grant: other };
      this.#known.delete(username);
      this.#unsaved.delete(username);
      await this.#store.dropGrant(username).catch(() => {});
      this.#tellChanged(username);
      const reason = error.message;
      this.#log.info({ user: username, reason }, 'sign-in ended');
      this.#journal.record(auditEntry('signin.ended', { ...GATEWAY, username }, { reason }));
      return { state: 'signed-out' };
    }
  }

  async #latest(username: string, subject: string | null): Promise<StoredGrant | undefined> {
    if (!this.#unsaved.has(username)) {
      const stored = await this.#store.readGrant(username).catch((error) => {
        // With the lock just taken, what we know may have been spent by its last holder.
        const mayBeSpent = this.#unlocks.has(username) && this.#peers.members.length > 1;
        if (mayBeSpent || !this.#known.has(username)) throw error;
        return this.#known.get(username);
      });
      if (stored) this.#known.set(username, stored);
      else this.#known.delete(username);
    }
    return this.#ifOwn(this.#known.get(username), subject);
  }

  async #save(username: string): Promise<void> {
    const grant = this.#unsaved.has(username) && this.#known.get(username);
    if (grant) await this.#store.saveGrant(username, grant);
    if (this.#unsaved.delete(username)) this.#tellChanged(username);
  }

  async #unlock(username: string): Promise<void> {
    if (this.#unsaved.has(username)) return;
    const unlock = this.#unlocks.get(username);
    this.#unlocks.delete(username);
    await unlock?.();
  }

  #reread(username: string): void {
    if (this.#known.has(username))
      void this.#inTurn(username, () => this.#latest(username, null)).catch(() => {});
  }

  #ifOwn(grant: StoredGrant | undefined, subject: string | null): StoredGrant | undefined {
    return grant?.subject === subject && grant.origin === this.#provider.origin ? grant : undefined;
  }

  #inTurn<Result>(username: string, task: () => Promise<Result>): Promise<Result> {
    const result = (this.#busy.get(username) ?? Promise.resolve()).then(task);
    const settled: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#busy.get(username) === settled && this.#busy.delete(username));
    this.#busy.set(username, settled);
    return result;
  }
}

const isFresh = ({ grantedAt = 0, expiresAt }: StoredGrant) => isCurrent(grantedAt, expiresAt);
