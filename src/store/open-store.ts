import type { DatabaseLocation } from '../config/database-url.ts';
import { assertWritableDatabase } from '../config/writable.ts';
import type { Log } from '../gateway/log.ts';
import type { Store } from '../gateway/store.ts';
import { outwaitingLocks } from '../gateway/store-fault.ts';
import { messageOf } from '../protocol/errors.ts';
import type { RowContext } from './account-rows.ts';
import type { Engine } from './engine.ts';
import { foreignColumns } from './foreign-columns.ts';
import type { JumpGopherImport } from './jump-gopher.ts';
import { getMeta, migrate } from './migrations.ts';
import { SqlStore } from './sql-store.ts';

/** Loads only the driver that is needed, connects, and brings the schema up to date. */
async function openEngine(location: DatabaseLocation): Promise<Engine> {
  let engine: Engine | undefined;
  try {
    engine =
      location.engine === 'sqlite'
        ? (await import('./sqlite.ts')).sqliteEngine(location.path)
        : (await import('./postgres.ts')).postgresEngine(location.url.reveal());
    await outwaitingLocks(migrate.bind(null, engine));
    return engine;
  } catch (error) {
    await engine?.db.destroy().catch(() => {});
    // SQLite says only that it cannot open the file.
    if (location.engine === 'sqlite') assertWritableDatabase(location.path);
    throw new Error(`cannot open the database (${location.label}): ${messageOf(error)}`);
  }
}

export async function withEngine<Result>(
  location: DatabaseLocation,
  work: (engine: Engine) => Promise<Result>,
): Promise<Result> {
  const engine = await openEngine(location);
  return work(engine).finally(() => engine.db.destroy());
}

export async function openStore(
  location: DatabaseLocation,
  context: RowContext,
  log: Log,
  jumpGopher?: JumpGopherImport,
): Promise<Store> {
  const engine = await openEngine(location);
  if (jumpGopher) {
    const { importJumpGopher } = await import('./jump-gopher.ts');
    await importJumpGopher(engine, context, jumpGopher, log);
  }
  const columns = foreignColumns(await engine.columnsOf(engine.db, 'ssh_users')).filter(
    (column) => !context.ignoredColumns.includes(column),
  );
  if (columns.length > 0)
    log.warn({ columns }, 'these columns of ssh_users are kept, but not acted on');
  return new SqlStore(engine, (await getMeta(engine.db, 'adopted_rows')) === 'true', context);
}
