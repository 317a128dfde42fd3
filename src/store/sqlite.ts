import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { Kysely, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from 'kysely';
import { DAY_MS } from '../gateway/accounts/periods.ts';
import type { Engine } from './engine.ts';
import { SqliteThreadDriver } from './sqlite-driver.ts';
import { forSideTables, type Tables } from './tables.ts';

/** No conflict clause, since a trigger's own yields to that of the script's statement. */
const noteChange = (name: string, deleted = '0') => `
  insert into sallyport_changes (username, stamp, deletions) select ${name}, 0, 0
    where ${name} is not null and not exists (select 1 from sallyport_changes where username = ${name});
  update sallyport_changes
    set stamp = (select max(stamp) + 1 from sallyport_changes), deletions = deletions + (${deleted})
    where username = ${name};`;

const keptRate = (way: 'up' | 'down') => `exact_mbps_${way} =
  case when new.limit_mbps_${way} = cast(exact_mbps_${way} as integer) + 1 then exact_mbps_${way} end`;

const DROP_STALE_RATES = `update sallyport_extras set ${keptRate('up')}, ${keptRate('down')}
  where username = new.username;`;

/** As a Julian day. */
const UNIX_EPOCH_DAY = 2440587.5;

const RENAMED = 'new.username is not old.username';

const TRIGGERS = {
  // INSERT OR REPLACE fires only this one, and so counts as an update.
  sallyport_inserted: `after insert on ssh_users begin
    ${DROP_STALE_RATES} ${noteChange('new.username')} end`,
  sallyport_deleted: `after delete on ssh_users begin
    ${forSideTables((table) => `delete from ${table} where username = old.username;`)}
    ${noteChange('old.username', '1')} end`,
  sallyport_updated: `after update on ssh_users begin
    ${forSideTables(
      (table) => `
        delete from ${table} where username = new.username and ${RENAMED};
        update ${table} set username = new.username where username = old.username and ${RENAMED};`,
    )}
    ${DROP_STALE_RATES}
    ${noteChange('old.username', RENAMED)} ${noteChange('new.username')} end`,
};

export function sqliteEngine(path: string): Engine {
  if (!existsSync(path)) {
    // SQLite gives its journal the same mode.
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    closeSync(openSync(path, 'a', 0o600));
  }
  const db = new Kysely<Tables>({
    dialect: {
      createDriver: () => new SqliteThreadDriver(path),
      createAdapter: () => new SqliteAdapter(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (database) => new SqliteIntrospector(database),
    },
  });

  return {
    db,
    clock: sql`cast((julianday('now') - ${sql.lit(UNIX_EPOCH_DAY)}) * ${sql.lit(DAY_MS)} as integer)`,
    beginSnapshot: 'begin deferred',
    serialKey: 'integer primary key autoincrement',

    // Every transaction holds the lock on the whole file already.
    async lock() {},
    lockAll: async () => Date.now(),

    async columnsOf(database, table) {
      const query = sql<{ name: string }>`select name from pragma_table_info(${table})`;
      return (await query.execute(database)).rows.map(({ name }) => name);
    },

    noExpiry: async () => '',

    async triggerEpoch(database) {
      const names = Object.keys(TRIGGERS);
      const query = sql<{ epoch: number }>`select schema_version as epoch
        from sqlite_master, pragma_schema_version
        where type = 'trigger' and tbl_name = 'ssh_users' and name in (${sql.join(names)})`;
      const { rows } = await query.execute(database);
      return rows.length === names.length ? String(rows[0]?.epoch) : undefined;
    },

    async installTriggers(transaction) {
      for (const [name, definition] of Object.entries(TRIGGERS)) {
        await sql.raw(`drop trigger if exists ${name}`).execute(transaction);
        await sql.raw(`create trigger ${name} ${definition}`).execute(transaction);
      }
    },

    async scrub() {
      await sql`vacuum`.execute(db);
      await sql`pragma wal_checkpoint(truncate)`.execute(db);
    },

    async now() {
      const query = sql<{
        stamp: number | null;
      }>`select max(stamp) as stamp from sallyport_changes`;
      return String((await query.execute(db)).rows[0]?.stamp ?? 0);
    },

    async changedSince(from) {
      const query = sql<{
        username: string;
      }>`select username from sallyport_changes where stamp > ${Number(from)} order by +username`;
      return (await query.execute(db)).rows.map(({ username }) => username);
    },
  };
}
