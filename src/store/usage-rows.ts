import { sql } from 'kysely';
import { pagesOf } from '../gateway/accounts/pages.ts';
import { DAY_MS, PERIODS, type PeriodUsage, periodStart } from '../gateway/accounts/periods.ts';
import type { StoredUsage, UsageBatch } from '../gateway/accounts/store.ts';
import type { Engine } from './engine.ts';
import { addHistory } from './history-rows.ts';
import { lookUpNames } from './name-lookup.ts';
import type { Database } from './tables.ts';

/** A process that has been silent this long will not send its last batch again. */
const WRITER_MEMORY_MS = 30 * 24 * 3600 * 1000;

export async function readUsage(
  db: Database,
  names: readonly string[],
): Promise<Map<string, StoredUsage>> {
  if (names.length === 0) return new Map();
  const rows = await db
    .selectFrom('sallyport_usage')
    .selectAll()
    .where('username', 'in', names)
    .execute();
  return new Map(
    rows.map((row) => {
      const lastLoginAt = row.last_login_at === null ? null : Number(row.last_login_at);
      const usage = {
        bytesUp: Number(row.bytes_up),
        bytesDown: Number(row.bytes_down),
        lastLoginAt,
      };
      const periods = PERIODS.map((period) => [
        period,
        { start: Number(row[`${period}_start`]), bytes: Number(row[`${period}_bytes`]) },
      ]);
      return [row.username, { usage, periods: Object.fromEntries(periods) as PeriodUsage }];
    }),
  );
}

/** Counting it as a deletion voids the bytes that gateways have not saved yet. */
export async function resetUsage(transaction: Database, names: readonly string[]): Promise<void> {
  const zeros = { bytes_up: 0, bytes_down: 0, daily_bytes: 0, weekly_bytes: 0, monthly_bytes: 0 };
  await transaction
    .updateTable('sallyport_usage')
    .set(zeros)
    .where('username', 'in', names)
    .execute();
  await transaction
    .updateTable('sallyport_changes')
    .set({ deletions: sql`deletions + 1` })
    .where('username', 'in', names)
    .execute();
}

/** A period's count goes on unless the batch is from a later period. */
const PERIOD_UPDATES = Object.fromEntries(
  PERIODS.flatMap((period) => {
    const [start, bytes] = [`${period}_start`, `${period}_bytes`];
    const isLater = `excluded.${start} > sallyport_usage.${start}`;
    return [
      [
        start,
        sql.raw(`case when ${isLater} then excluded.${start} else sallyport_usage.${start} end`),
      ],
      [
        bytes,
        sql.raw(
          `excluded.${bytes} + case when ${isLater} then 0 else sallyport_usage.${bytes} end`,
        ),
      ],
    ];
  }),
);

/** Leaves out what was counted for an account that has been deleted since. */
export async function addUsageBatch(transaction: Database, batch: UsageBatch): Promise<void> {
  if (batch.usage.size === 0 || !(await markAsAdded(transaction, batch))) return;
  const lookUp = await lookUpNames(transaction, [...batch.usage.keys()]);
  const rows = [...batch.usage]
    .filter(([username, { deletions }]) => {
      const now = lookUp(username);
      return now.state !== 'deleted' && now.deletions === deletions;
    })
    // Every writer takes the rows' locks in the same order.
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([username, added]) => ({
      username,
      bytes_up: added.bytesUp,
      bytes_down: added.bytesDown,
      last_login_at: added.lastLoginAt,
      daily_start: periodStart('daily', batch.at),
      daily_bytes: added.bytesUp + added.bytesDown,
      weekly_start: periodStart('weekly', batch.at),
      weekly_bytes: added.bytesUp + added.bytesDown,
      monthly_start: periodStart('monthly', batch.at),
      monthly_bytes: added.bytesUp + added.bytesDown,
    }));
  if (rows.length === 0) return;
  await transaction
    .insertInto('sallyport_usage')
    .values(rows)
    .onConflict((conflict) =>
      conflict.column('username').doUpdateSet({
        bytes_up: sql`sallyport_usage.bytes_up + excluded.bytes_up`,
        bytes_down: sql`sallyport_usage.bytes_down + excluded.bytes_down`,
        last_login_at: sql`case when excluded.last_login_at > coalesce(sallyport_usage.last_login_at, 0)
          then excluded.last_login_at else sallyport_usage.last_login_at end`,
        ...PERIOD_UPDATES,
      }),
    )
    .execute();
  await addHistory(transaction, rows, batch.at);
}

/** Only what is ahead of the database's clock too, so that one node that is behind changes nothing. */
export async function rewindUsage({ db, clock }: Engine, now: number): Promise<string[]> {
  const isAhead = (column: string) =>
    sql<boolean>`${sql.ref(column)} > ${now + DAY_MS} and ${sql.ref(column)} > ${clock} + ${DAY_MS}`;
  const atMost = (column: string, value: number) => [
    column,
    sql`case when ${sql.ref(column)} > ${value} then ${value} else ${sql.ref(column)} end`,
  ];
  const present = Object.fromEntries([
    atMost('last_login_at', now),
    ...PERIODS.map((period) => atMost(`${period}_start`, periodStart(period, now))),
  ]);
  const ahead = db.selectFrom('sallyport_usage').select('username').where(isAhead('daily_start'));
  const names = (await ahead.execute()).map(({ username }) => username);
  for (const page of pagesOf(names)) {
    await db
      .transaction()
      .execute((transaction) =>
        transaction
          .updateTable('sallyport_usage')
          .set(present)
          .where('username', 'in', page)
          .execute(),
      );
  }
  return names;
}

/** Returns false if the batch was added before. */
export async function markAsAdded(
  db: Database,
  { writer, sequence }: Pick<UsageBatch, 'writer' | 'sequence'>,
): Promise<boolean> {
  const mark = { sequence, written_at: Date.now() };
  const marked = await db
    .insertInto('sallyport_usage_writers')
    .values({ writer, ...mark })
    .onConflict((conflict) =>
      conflict
        .column('writer')
        .doUpdateSet(mark)
        .where('sallyport_usage_writers.sequence', '<', sequence),
    )
    .returning('writer')
    .executeTakeFirst();
  return marked !== undefined;
}

export async function pruneWriters(db: Database, now: number): Promise<void> {
  await db.transaction().execute((transaction) =>
    transaction
      .deleteFrom('sallyport_usage_writers')
      .where('written_at', '<', now - WRITER_MEMORY_MS)
      .execute(),
  );
}
