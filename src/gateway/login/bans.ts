import ipaddr from 'ipaddr.js';
import { oneAtATime } from '../../protocol/scheduling/one-at-a-time.ts';
import { InvalidInput, NotFound } from '../accounts/invalid-input.ts';
import { DAY_MS } from '../accounts/periods.ts';
import { formatTimestamp } from '../accounts/timestamp.ts';
import { type Actor, type AuditEntry, auditEntry, GATEWAY } from '../audit/entry.ts';
import type { Journal } from '../audit/journal.ts';
import type { Log } from '../log.ts';
import type { Peers } from '../peers/peers.ts';
import {
  inNetwork,
  type Network,
  parseNetwork,
  parseSystemAddress,
  withAliases,
} from '../rules/address.ts';
import { type FailurePolicy, Failures } from './failures.ts';

export interface BanPolicy extends FailurePolicy {
  enabled: boolean;
  /** Of a first ban. Each further one is twice as long. */
  durationMs: number;
  maxDurationMs: number;
  exempt: readonly Network[];
}

export interface Ban {
  /** An IPv4 address, or an IPv6 /64. */
  address: string;
  until: number;
  /** How many bans in a row it has had. */
  strikes: number;
  reason: string;
}

export interface BanStore {
  list(): Promise<Ban[]>;
  put(ban: Ban, entry: AuditEntry): Promise<void>;
  remove(address: string, entry: AuditEntry): Promise<void>;
}

type News =
  | { failed: string; digest: number }
  | { succeeded: string; digest: number }
  | { banned: Ban }
  | { lifted: string };

/** An address that behaves for this long after a ban starts afresh. */
export const STRIKE_MEMORY_MS = 7 * DAY_MS;
const MAX_BANS = 100_000;

const withoutPrefix = (text: string) => text.replace(/(?<=:.*)\/64$/, '');

/** Also reads its own results. */
export function banKey(text: string): string | undefined {
  const parsed = parseSystemAddress(withoutPrefix(text));
  // Behind a NAT64 translator, all of IPv4 would share one /64.
  const address = parsed && withAliases(parsed).at(-1);
  if (!address || address.kind() === 'ipv4') return address?.toString();
  return `${ipaddr.IPv6.networkAddressFromCIDR(`${address}/64`)}/64`;
}

/** Keeps addresses that guess from starting new logins. Tunnels that are up are never touched. */
export class Bans {
  readonly #store: BanStore;
  readonly #journal: Journal;
  readonly #log: Log;
  readonly #policy: () => BanPolicy;
  readonly #failures: Failures;
  readonly #tell: (news: News) => void;
  /** Expired ones too, for their strikes. Oldest first. */
  readonly #bans = new Map<string, Ban>();
  /** When each ends by the steady clock, so that setting the other one back makes none longer. */
  readonly #deadlines = new WeakMap<Ban, number>();
  /** In force here already, whether or not the database is up. */
  readonly #unsaved = new Map<string, [Ban, AuditEntry]>();
  /** So that a ban which is being saved cannot overtake its own lifting. */
  readonly #inTurn = oneAtATime();

  constructor(store: BanStore, journal: Journal, log: Log, policy: () => BanPolicy, peers: Peers) {
    this.#failures = new Failures(peers.keyFor('failed logins'));
    this.#tell = peers.news('bans', (news) => this.#learn(news));
    this.#store = store;
    this.#journal = journal;
    this.#log = log;
    this.#policy = policy;
  }

  /** Takes the store's list, but for what is not saved yet or changes while it is read. */
  load(): Promise<void> {
    return this.#inTurn(async () => {
      const before = new Map(this.#bans);
      const stored = new Map((await this.#store.list()).map((ban) => [ban.address, ban]));
      for (const address of new Set([...stored.keys(), ...before.keys()])) {
        if (this.#unsaved.has(address) || this.#bans.get(address) !== before.get(address)) continue;
        const ban = stored.get(address);
        if (ban) this.#remember(ban);
        else this.#bans.delete(address);
      }
    });
  }

  active(now = Date.now()): Ban[] {
    return [...this.#bans.values()].filter((ban) => this.#lasts(ban, now)).reverse();
  }

  isBanned(host: string, now = Date.now()): boolean {
    const ban = this.#bans.size > 0 ? this.#bans.get(banKey(host) ?? '') : undefined;
    return ban !== undefined && this.#lasts(ban, now) && !this.#isExempt(host);
  }

  /** `credential` tells one attempt from another. It is not kept. */
  noteFailure(host: string, credential: string, now = Date.now()): void {
    const [address, policy] = [banKey(host), this.#policy()];
    if (!address || !policy.enabled || this.#isExempt(host) || this.isBanned(host, now)) return;
    const digest = this.#failures.digest(credential);
    this.#tell({ failed: address, digest });
    if (!this.#failures.add(address, digest, now, policy)) return;

    const last = this.#bans.get(address);
    const strikes = last && now - last.until < STRIKE_MEMORY_MS ? last.strikes + 1 : 1;
    const duration = Math.min(policy.maxDurationMs, policy.durationMs * 2 ** (strikes - 1));
    const ban = {
      address,
      until: now + Math.round(duration),
      strikes,
      reason: 'too many failed logins',
    };
    const entry = entryFor(ban, GATEWAY);
    this.#failures.forgive(address, now, policy.windowMs);
    this.#remember(ban, now);
    this.#unsaved.set(address, [ban, entry]);
    this.#tell({ banned: ban });
    this.#journal.emit('entry', entry);
    this.#log.warn({ address, until: formatTimestamp(ban.until) }, 'address banned');
  }

  noteSuccess(host: string, username: string, now = Date.now()): void {
    const address = this.#policy().enabled && !this.#isExempt(host) ? banKey(host) : undefined;
    if (!address) return;
    const digest = this.#failures.digest(username);
    this.#failures.addSuccess(address, digest, now);
    this.#tell({ succeeded: address, digest });
  }

  /** An operator's own ban. */
  add(host: string, durationMs: number, reason: string, by: Actor): Promise<Ban> {
    return this.#inTurn(async () => {
      // To the system, a typo such as 192.168.1 is somebody else's address.
      const address = parseNetwork(host) && banKey(host);
      if (!address) throw new InvalidInput(['address'], 'must be an IP address, or an IPv6 /64');
      if (this.#isExempt(withoutPrefix(host)))
        throw new InvalidInput(['address'], 'is exempt from bans');
      const ban = {
        address,
        until: Date.now() + durationMs,
        strikes: (this.#bans.get(address)?.strikes ?? 0) + 1,
        reason,
      };
      const entry = entryFor(ban, by);
      await this.#store.put(ban, entry);
      this.#unsaved.delete(address);
      this.#remember(ban);
      this.#tell({ banned: ban });
      this.#journal.emit('entry', entry);
      return ban;
    });
  }

  /** Also forgets its strikes. */
  lift(host: string, by: Actor): Promise<void> {
    return this.#inTurn(async () => {
      const address = banKey(host) ?? '';
      if (!this.#bans.has(address)) throw new NotFound(['address'], 'is not banned');
      const entry = auditEntry('ban.lifted', by, { banned: address });
      await this.#store.remove(address, entry);
      this.#unsaved.delete(address);
      this.#bans.delete(address);
      this.#tell({ lifted: address });
      this.#journal.emit('entry', entry);
    });
  }

  save(): Promise<void> {
    return this.#inTurn(async () => {
      for (const [address, unsaved] of this.#unsaved) {
        await this.#store.put(...unsaved);
        if (this.#unsaved.get(address) !== unsaved) continue;
        this.#unsaved.delete(address);
        // Again, for those who have read the store's list meanwhile.
        this.#tell({ banned: unsaved[0] });
      }
    });
  }

  /** Only the process that sees the last failure makes the ban. */
  #learn(news: News): void {
    const [now, policy] = [Date.now(), this.#policy()];
    if ('failed' in news) this.#failures.add(news.failed, news.digest, now, policy);
    else if ('succeeded' in news) this.#failures.addSuccess(news.succeeded, news.digest, now);
    else if ('banned' in news) {
      this.#failures.forgive(news.banned.address, now, policy.windowMs);
      this.#remember(news.banned);
    } else {
      this.#bans.delete(news.lifted);
      this.#unsaved.delete(news.lifted);
    }
  }

  #lasts(ban: Ban, now: number): boolean {
    return ban.until > now && (this.#deadlines.get(ban) ?? 0) > performance.now();
  }

  #remember(ban: Ban, now = Date.now()): void {
    const known = this.#bans.get(ban.address);
    const deadline = known?.until === ban.until ? this.#deadlines.get(known) : undefined;
    this.#deadlines.set(ban, deadline ?? performance.now() + ban.until - now);
    this.#bans.delete(ban.address);
    const [oldest = ''] = this.#bans.size >= MAX_BANS ? this.#bans.keys() : [];
    this.#bans.delete(oldest);
    this.#unsaved.delete(oldest);
    this.#bans.set(ban.address, ban);
  }

  #isExempt(host: string): boolean {
    const address = parseSystemAddress(host);
    const aliases = address ? withAliases(address) : [];
    return this.#policy().exempt.some((network) => aliases.some((one) => inNetwork(one, network)));
  }
}

const entryFor = ({ address, until, reason }: Ban, by: Actor) =>
  auditEntry('ban.added', by, { banned: address, until: formatTimestamp(until), reason });
