import type { RawBuilder } from 'kysely';
import type { Database } from './tables.ts';

/** All that differs between SQLite and PostgreSQL. */
export interface Engine {
  readonly db: Database;
  /** The definition of a primary key that counts up by itself. */
  readonly serialKey: string;
  /** Starts a transaction that reads one state of the database, and blocks no writer. */
  readonly beginSnapshot: string;
  /** The database's time, in milliseconds. */
  readonly clock: RawBuilder<number>;
  /** Holds off other writers of `key` until the transaction ends. */
  lock(transaction: Database, key: string): Promise<void>;
  /** As `lock`, in an order that all keep. Resolves to the `clock`. */
  lockAll(transaction: Database, keys: readonly string[]): Promise<number>;
  /** Empty if there is no such table. */
  columnsOf(db: Database, table: string): Promise<string[]>;
  /** What `expires_at` holds for never: sshpanel's empty text, unless an adopted column's type refuses that. */
  noExpiry(db: Database): Promise<'' | null>;
  /**
   * Changes whenever `ssh_users` may have changed unseen by the triggers, as when it is altered or
   * restored. Undefined if they are missing, which they are after it was dropped and made anew.
   */
  triggerEpoch(db: Database): Promise<string | undefined>;
  installTriggers(transaction: Database): Promise<void>;
  /** Rewrites a table, so that its old values do not linger in free pages. */
  scrub(table: string): Promise<void>;
  /** A cursor for the present moment. */
  now(): Promise<string>;
  /** At least the names whose change was not yet visible when the cursor was taken. */
  changedSince(cursor: string): Promise<unknown[]>;
}
