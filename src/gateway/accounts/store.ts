import type { AuditEntry } from '../audit/entry.ts';
import type { Account, AccountFields } from './account.ts';
import type { Password } from './password.ts';
import type { PeriodUsage, Span } from './periods.ts';

export interface UsageTotals {
  bytesUp: number;
  bytesDown: number;
  lastLoginAt: number | null;
}

/** A deleted name stays known, so that a user of that name in the config file does not return. */
export type NameState = 'present' | 'deleted' | 'unknown';

export interface StoredUsage {
  usage: UsageTotals;
  periods: PeriodUsage;
}

export interface StoredName extends StoredUsage {
  username: string;
  state: NameState;
  /** How often the name was deleted or its usage reset. Bytes counted before that are void. */
  deletions: number;
  /** If present. */
  account: Account | undefined;
}

export interface Changes {
  /** To pass to the next call. */
  cursor: string;
  /** Sorted, so that accounts lie in memory as they are listed. That makes a search three times as fast. */
  names: string[];
  /** Whether `names` is every name that the store knows, and not just those that changed. */
  isComplete: boolean;
  /** How many more there are whose name is not text. */
  unreadableNames: number;
}

export interface AddedUsage extends UsageTotals {
  /** Of the account that it was counted for. */
  deletions: number;
}

export interface UsageBatch {
  /** Batches of one writer are numbered, so that sending one again cannot count it twice. */
  writer: string;
  sequence: number;
  /** Decides the hour and the quota periods that the bytes belong to. */
  at: number;
  /** The bytes are to be added. */
  usage: ReadonlyMap<string, AddedUsage>;
}

export interface HistoryPoint {
  start: number;
  bytesUp: number;
  bytesDown: number;
}

export interface AccountWrite {
  username: string;
  /** Whether the store has no row for it. */
  isNew: boolean;
  /** Any password must be hashed. */
  fields: Partial<AccountFields>;
}

/** Each call but `audit` takes a page of a few hundred accounts at most. */
export interface AccountTransaction {
  read(names: readonly string[]): Promise<StoredName[]>;
  write(writes: readonly AccountWrite[]): Promise<void>;
  /** Drops the accounts and their usage, and remembers the names as deleted. */
  delete(names: readonly string[]): Promise<void>;
  /** Of accounts that have been written in this transaction, or that have no row. Their history stays. */
  resetUsage(names: readonly string[]): Promise<void>;
  audit(entries: readonly AuditEntry[]): Promise<void>;
}

/** Where accounts last. Every write has been committed by the time it resolves. */
export interface AccountStore {
  /** Whether the store began as another program's `ssh_users` table with rows in it. */
  readonly adoptedRows: boolean;
  /** Sees the writes of other processes and of scripts too. */
  changesSince(cursor: string | undefined): Promise<Changes>;
  read(names: readonly string[]): Promise<StoredName[]>;
  /** Holds off other gateways and commands. If `work` throws, nothing changes. */
  transact(work: (transaction: AccountTransaction) => Promise<void>): Promise<void>;
  /** Does nothing if the password is no longer `plain`. */
  replacePlainPassword(username: string, plain: Password, hashed: Password): Promise<void>;
  /** Resolves to the figures of the batch's accounts afterwards. */
  addUsage(batch: UsageBatch): Promise<Map<string, StoredUsage>>;
  /**
   * Moves counts whose period lies over a day ahead into the present one. They are left by a clock
   * that was wrong, and would not start again before their time. Resolves to their names.
   */
  rewindUsage(now: number): Promise<string[]>;
  /** At least the names that bytes were added to since then. */
  namesUsedSince(time: number): Promise<string[]>;
  /** Oldest first. Spans without traffic are left out. */
  history(username: string, span: Span, since: number): Promise<HistoryPoint[]>;
  /** Returns false if this step of TOTP, or a later one, was claimed before. */
  claimTotpStep(username: string, step: number): Promise<boolean>;
  close(): Promise<void>;
}
