import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../protocol/errors.ts';
import { allToTheEnd } from '../protocol/scheduling/all-to-the-end.ts';
import type { Directory } from './accounts/directory.ts';
import { HOUR_MS } from './accounts/periods.ts';
import type { Gateway } from './gateway.ts';
import { Housekeeping } from './housekeeping.ts';
import type { Log } from './log.ts';
import type { Store } from './store.ts';
import { StoreFault } from './store-fault.ts';
import { descriptorCheck } from './tunnel/descriptor-check.ts';

/** Scripts' rows must take effect within five seconds. */
const POLL_MS = 1000;
/** A crash loses at most this much usage. */
const SAVE_USAGE_MS = 5000;

/** A connection outlasts its provider's token by at most this. */
const SWEEP_MS = 10_000;

const RETRY_HASHING_MS = 10_000;
/** At a stop, for ending the commands in containers. */
const HANG_UP_MS = 1000;

/** What a gateway does by the clock: follow the store's changes, save what is counted, prune, hash passwords. */
export class Upkeep {
  #canRead = true;
  /** By what could not be saved, why. */
  readonly #failures = new Map<string, unknown>();
  readonly #directory: Directory;
  readonly #gateway: Gateway;
  readonly #store: Store;
  readonly #log: Log;
  readonly #stop = new AbortController();

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
    this.#directory = gateway.directory;
    this.#store = gateway.store;
    this.#log = gateway.log;
  }

  /** False also if it answers, but takes no writes. */
  get isStoreUp(): boolean {
    return this.#canRead && ![...this.#failures.values()].some((why) => why instanceof StoreFault);
  }

  start(): void {
    void this.#repeat(POLL_MS, () => this.#poll());
    void this.#repeat(POLL_MS, () => this.#hashPasswords());
    void this.#repeat(POLL_MS, descriptorCheck(this.#gateway.network.descriptors, this.#log));
    void this.#repeat(SAVE_USAGE_MS, () => this.#save('usage', () => this.#saveUsage()));
    void this.#repeat(POLL_MS, () => this.#save('events', () => this.#saveEvents()));
    void this.#repeat(SWEEP_MS, () => this.#gateway.sso?.sweep());
    const housekeeping = new Housekeeping(this.#store, this.#directory);
    const tidy = () =>
      housekeeping.run().catch((error) => this.#warn(error, 'old records could not be dropped'));
    void tidy().then(() => this.#repeat(HOUR_MS, tidy));
  }

  /** Saves what is left. */
  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#gateway.recorder.stop();
    await allToTheEnd([
      this.#saveUsage(),
      this.#saveEvents(true),
      Promise.race([this.#gateway.containers.settled(), sleep(HANG_UP_MS)]),
    ]);
  }

  #saveUsage(): Promise<void> {
    return allToTheEnd([this.#directory.saveUsage(), this.#gateway.reverse.save()]);
  }

  async #repeat(intervalMs: number, task: () => Promise<void> | void): Promise<void> {
    const { signal } = this.#stop;
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) await task();
  }

  async #poll(): Promise<void> {
    try {
      const { tokens, routes } = this.#gateway;
      await Promise.all([this.#directory.sync(), tokens.refresh(), routes.refresh()]);
      if (!this.#canRead) this.#log.info({}, 'the database is back');
      this.#canRead = true;
    } catch (error) {
      if (this.#canRead && !this.#stop.signal.aborted) {
        this.#log.error(
          { error: messageOf(error) },
          'the database is unreachable; known accounts keep working',
        );
      }
      this.#canRead = false;
    }
  }

  /** Logs a failure once, and its end with the cause, since the first line may have met a full disk. */
  async #save(what: string, task: () => Promise<void>): Promise<void> {
    if (!this.#canRead) return;
    const before = this.#failures.has(what) ? messageOf(this.#failures.get(what)) : undefined;
    try {
      await task();
      if (this.#failures.delete(what))
        this.#log.info({ after: before }, `${what} can be saved again`);
    } catch (error) {
      this.#failures.set(what, error);
      if (messageOf(error) !== before) this.#warn(error, `${what} could not be saved yet`);
    }
  }

  #warn(error: unknown, complaint: string): void {
    if (!this.#stop.signal.aborted) this.#log.warn({ error: messageOf(error) }, complaint);
  }

  async #saveEvents(isLast = false): Promise<void> {
    const { activations, journal, bans, sso } = this.#gateway;
    await allToTheEnd([activations.retry(), journal.flush(), bans.save(), sso?.flush(isLast)]);
  }

  /** One at a time, which leaves threads for logins. Until its turn a password works as it is. */
  async #hashPasswords(): Promise<void> {
    for (const user of this.#directory.unhashed) {
      if (!this.isStoreUp || this.#stop.signal.aborted) return;
      const plain = this.#directory.get(user)?.password;
      try {
        if (plain) await this.#store.replacePlainPassword(user, plain, await plain.hashed());
      } catch (error) {
        this.#log.warn(
          { user, error: messageOf(error) },
          'a plaintext password could not be hashed',
        );
        // Give the cause time to pass, and the other accounts their turn first.
        if (this.#directory.unhashed.delete(user)) this.#directory.unhashed.add(user);
        return sleep(RETRY_HASHING_MS, undefined, { signal: this.#stop.signal }).catch(() => {});
      }
      if (this.#directory.get(user)?.password === plain) this.#directory.unhashed.delete(user);
    }
  }
}
