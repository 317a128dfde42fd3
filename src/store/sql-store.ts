import type { Password } from '../gateway/accounts/password.ts';
import type { Span } from '../gateway/accounts/periods.ts';
import type {
  AccountTransaction,
  Changes,
  HistoryPoint,
  StoredName,
  StoredUsage,
  UsageBatch,
} from '../gateway/accounts/store.ts';
import type { Store } from '../gateway/store.ts';
import { type RowContext, userColumns } from './account-rows.ts';
import { SqlAccounts } from './account-transaction.ts';
import { auditStore, pruneAudit } from './audit-rows.ts';
import { banStore, pruneBans } from './ban-rows.ts';
import type { Engine } from './engine.ts';
import { namesInHistory, pruneHistory, readHistory } from './history-rows.ts';
import { migrate } from './migrations.ts';
import { clusterStore } from './peers/cluster-rows.ts';
import { reverseStore } from './reverse-rows.ts';
import { routeStore } from './route-rows.ts';
import { pruneWebSessions, ssoStore } from './sso-rows.ts';
import type { Database } from './tables.ts';
import { tokenStore } from './token-rows.ts';
import { addUsageBatch, pruneWriters, readUsage, rewindUsage } from './usage-rows.ts';

/** The store, for either engine. */
export class SqlStore implements Store {
  readonly adoptedRows: boolean;
  readonly audit: Store['audit'];
  readonly bans: Store['bans'];
  readonly tokens: Store['tokens'];
  readonly routes: Store['routes'];
  readonly reverse: Store['reverse'];
  readonly sso: Store['sso'];
  readonly cluster: Store['cluster'];
  readonly #engine: Engine;
  readonly #db: Database;
  readonly #context: RowContext;

  constructor(engine: Engine, adoptedRows: boolean, context: RowContext) {
    this.adoptedRows = adoptedRows;
    this.audit = auditStore(engine.db);
    this.bans = banStore(engine.db);
    this.tokens = tokenStore(engine.db);
    this.routes = routeStore(engine, context.secrets);
    this.reverse = reverseStore(engine.db);
    this.sso = ssoStore(engine.db, context.secrets);
    this.cluster = clusterStore(engine);
    this.#engine = engine;
    this.#db = engine.db;
    this.#context = context;
  }

  async changesSince(previous: string | undefined): Promise<Changes> {
    const epoch = (await this.#engine.triggerEpoch(this.#db)) ?? (await this.#watchAgain());
    // The cursor comes first: a change in between is then seen twice, and not never.
    const cursor = `${epoch} ${await this.#engine.now()}`;
    const [previousEpoch, since = ''] = previous?.split(' ') ?? [];
    const isComplete = previousEpoch !== epoch;
    const found = await (isComplete ? this.#allNames() : this.#engine.changedSince(since));
    const names = found.filter((name) => typeof name === 'string');
    return { cursor, names, isComplete, unreadableNames: found.length - names.length };
  }

  read(names: readonly string[]): Promise<StoredName[]> {
    return new SqlAccounts(this.#db, this.#context).read(names);
  }

  transact(work: (transaction: AccountTransaction) => Promise<void>): Promise<void> {
    return this.#db.transaction().execute(async (transaction) => {
      await this.#engine.lock(transaction, 'accounts');
      const noExpiry = await this.#engine.noExpiry(transaction);
      await work(new SqlAccounts(transaction, this.#context, noExpiry));
    });
  }

  async replacePlainPassword(username: string, plain: Password, hashed: Password): Promise<void> {
    await this.#db.transaction().execute((db) =>
      db
        .updateTable('ssh_users')
        .set(userColumns({ password: hashed }))
        .where('username', '=', username)
        .where('password', '=', plain.reveal())
        .execute(),
    );
  }

  addUsage(batch: UsageBatch): Promise<Map<string, StoredUsage>> {
    return this.#db.transaction().execute(async (db) => {
      await addUsageBatch(db, batch);
      return readUsage(db, [...batch.usage.keys()]);
    });
  }

  rewindUsage(now: number): Promise<string[]> {
    return rewindUsage(this.#engine, now);
  }

  namesUsedSince(time: number): Promise<string[]> {
    return namesInHistory(this.#db, time);
  }

  history(username: string, span: Span, since: number): Promise<HistoryPoint[]> {
    return readHistory(this.#db, username, span, since);
  }

  claimTotpStep(username: string, step: number): Promise<boolean> {
    return this.#db.transaction().execute(async (db) => {
      const claim = db
        .insertInto('sallyport_totp')
        .values({ username, step })
        .onConflict((conflict) =>
          conflict.column('username').doUpdateSet({ step }).where('sallyport_totp.step', '<', step),
        );
      return (await claim.returning('step').execute()).length > 0;
    });
  }

  async prune(now: number): Promise<void> {
    for (const prune of [pruneHistory, pruneAudit, pruneBans, pruneWebSessions, pruneWriters])
      await prune(this.#db, now);
  }

  close(): Promise<void> {
    return this.#db.destroy();
  }

  /** Puts missing triggers back, and returns their epoch. */
  async #watchAgain(): Promise<string> {
    await migrate(this.#engine);
    const epoch = await this.#engine.triggerEpoch(this.#db);
    if (epoch === undefined) throw new Error('the triggers on ssh_users are gone');
    return epoch;
  }

  async #allNames(): Promise<unknown[]> {
    const rows = await this.#db
      .selectFrom('ssh_users')
      .select('username')
      .union(this.#db.selectFrom('sallyport_changes').select('username'))
      .union(this.#db.selectFrom('sallyport_usage').select('username'))
      .orderBy('username')
      .execute();
    return rows.map((row) => row.username);
  }
}
