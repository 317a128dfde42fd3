import { sql } from 'kysely';
import type { AccountTransaction, AccountWrite, StoredName } from '../gateway/accounts/store.ts';
import { NO_USAGE } from '../gateway/accounts/tally.ts';
import type { AuditEntry } from '../gateway/audit/entry.ts';
import {
  accountFromRows,
  extrasRow,
  newUserRow,
  type RowContext,
  userColumns,
} from './account-rows.ts';
import { appendAudit } from './audit-rows.ts';
import { deletionsOf, lookUpNames, standingOf } from './name-lookup.ts';
import type { Database, UserRow } from './tables.ts';
import { readUsage, resetUsage } from './usage-rows.ts';

/** Reads and writes a page of accounts at a time, with a few statements each. */
export class SqlAccounts implements AccountTransaction {
  readonly #db: Database;
  readonly #context: RowContext;
  readonly #noExpiry: '' | null;

  /** Only reads may be outside a transaction. */
  constructor(db: Database, context: RowContext, noExpiry: '' | null = '') {
    this.#db = db;
    this.#context = context;
    this.#noExpiry = noExpiry;
  }

  async read(names: readonly string[]): Promise<StoredName[]> {
    if (names.length === 0) return [];
    // One statement, so that a row is never seen without the restrictions written with it.
    const rows = await this.#db
      .selectFrom('ssh_users')
      .leftJoin('sallyport_extras as extras', 'extras.username', 'ssh_users.username')
      .selectAll('ssh_users')
      .select([
        'extras.fields as sallyport_fields',
        'extras.exact_mbps_up as sallyport_up',
        'extras.exact_mbps_down as sallyport_down',
      ])
      .where('ssh_users.username', 'in', names)
      .execute();
    const accounts = new Map(
      rows.map(({ sallyport_fields: fields, sallyport_up, sallyport_down, ...row }) => {
        const rates = { exact_mbps_up: sallyport_up, exact_mbps_down: sallyport_down };
        const extras = fields === null ? undefined : { username: row.username, fields, ...rates };
        return [row.username, accountFromRows(row, extras, this.#context)];
      }),
    );
    // After the rows, or one that is deleted in between would let a file user of its name in.
    const deletions = await deletionsOf(this.#db, names);
    const usage = await readUsage(this.#db, names);

    return names.map((username) => {
      const account = accounts.get(username);
      const standing = standingOf(account !== undefined, deletions.get(username));
      return {
        username,
        ...standing,
        account,
        ...(usage.get(username) ?? { usage: NO_USAGE, periods: {} }),
      };
    });
  }

  async write(writes: readonly AccountWrite[]): Promise<void> {
    if (writes.length === 0) return;
    const updates = writes.filter(({ isNew }) => !isNew);
    const inserts = writes
      .filter(({ isNew }) => isNew)
      .map(({ username, fields }) =>
        this.#storable({ ...newUserRow(username), ...userColumns(fields) }),
      );
    if (inserts.length > 0) await this.#db.insertInto('ssh_users').values(inserts).execute();
    const current = await this.#update(updates);

    const rows = writes.map(({ username, fields }) =>
      extrasRow(username, current.get(username), fields, this.#context),
    );
    await this.#db
      .insertInto('sallyport_extras')
      .values(rows)
      .onConflict((conflict) =>
        conflict.column('username').doUpdateSet((eb) => ({
          fields: eb.ref('excluded.fields'),
          exact_mbps_up: eb.ref('excluded.exact_mbps_up'),
          exact_mbps_down: eb.ref('excluded.exact_mbps_down'),
        })),
      )
      .execute();
  }

  /** A user of the config file has no row, so it gets one first: the triggers do the rest. */
  async delete(names: readonly string[]): Promise<void> {
    const lookUp = await lookUpNames(this.#db, names);
    const rowless = names.filter((name) => lookUp(name).state !== 'present');
    const rows = rowless.map((name) => this.#storable(newUserRow(name)));
    if (rows.length > 0) await this.#db.insertInto('ssh_users').values(rows).execute();
    await this.#db.deleteFrom('ssh_users').where('username', 'in', names).execute();
  }

  resetUsage(names: readonly string[]): Promise<void> {
    return resetUsage(this.#db, names);
  }

  audit(entries: readonly AuditEntry[]): Promise<void> {
    return appendAudit(this.#db, entries);
  }

  #storable<Row extends Partial<UserRow>>(row: Row): Row {
    return row.expires_at === '' ? { ...row, expires_at: this.#noExpiry } : row;
  }

  /** Not an upsert, which an adopted table's own NOT NULL columns would refuse. Returns the rows' extras. */
  async #update(updates: readonly AccountWrite[]) {
    const names = updates.map(({ username }) => username);
    if (names.length === 0) return new Map<string, undefined>();
    const cases = new Map<keyof UserRow, ReturnType<typeof sql>[]>();
    for (const { username, fields } of updates) {
      for (const [column, value] of Object.entries(this.#storable(userColumns(fields))) as [
        keyof UserRow,
        unknown,
      ][]) {
        cases.set(column, [...(cases.get(column) ?? []), sql`when ${username} then ${value}`]);
      }
    }
    const columns = [...cases].map(([column, whens]) => [
      column,
      sql`case username ${sql.join(whens, sql` `)} else ${sql.ref(column)} end`,
    ]);
    // The name is always set, so that the trigger reports a change of the extras too.
    const update = this.#db
      .updateTable('ssh_users')
      .set({ ...Object.fromEntries(columns), username: sql`username` });
    const updated = await update
      .where('username', 'in', names)
      .returning(sql<number>`1`.as('one'))
      .execute();
    if (updated.length < names.length) throw new Error('an account was deleted meanwhile');
    const extras = await this.#db
      .selectFrom('sallyport_extras')
      .selectAll()
      .where('username', 'in', names)
      .execute();
    return new Map(extras.map((row) => [row.username, row]));
  }
}
