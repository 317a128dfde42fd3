import { setTimeout as sleep } from 'node:timers/promises';
import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from 'kysely';
import { Thread } from '../protocol/io/thread.ts';
import { closeExitGate, createExitGate } from './exit-gate.ts';
import { diagnose, isLocked } from './sqlite-faults.ts';
import type { Query, WorkerSetup } from './sqlite-worker.ts';

/** How long a statement waits for a script that holds the lock. */
const BUSY_TIMEOUT_MS = 3000;
const BUSY_RETRY_MS = 10;

/** Runs SQLite on a thread of its own, so that a commit or a locked file never stalls a tunnel. */
export class SqliteThreadDriver implements Driver, DatabaseConnection {
  readonly #thread: Thread<Query | null, unknown[]>;
  /** There is one connection, so its users queue. The first in line has it. */
  readonly #line: (() => void)[] = [];
  readonly #onExit: () => void;
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
    const gate = createExitGate();
    this.#thread = new Thread('store/sqlite-worker.js', { path, gate } satisfies WorkerSetup);
    this.#onExit = () => closeExitGate(gate);
    process.on('exit', this.#onExit);
  }

  async init(): Promise<void> {}

  acquireConnection(): Promise<DatabaseConnection> {
    return new Promise((resolve) => {
      if (this.#line.push(() => resolve(this)) === 1) resolve(this);
    });
  }

  async releaseConnection(): Promise<void> {
    this.#line.shift();
    this.#line[0]?.();
  }

  /** Takes the write lock at once: a transaction that asks for it later cannot wait for it. */
  beginTransaction(): Promise<void> {
    return this.#run('begin immediate');
  }

  commitTransaction(): Promise<void> {
    return this.#run('commit');
  }

  rollbackTransaction(): Promise<void> {
    return this.#run('rollback');
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    return { rows: (await this.#call({ sql, parameters })) as Row[] };
  }

  async *streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    yield await this.executeQuery<Row>(query);
  }

  async destroy(): Promise<void> {
    await this.acquireConnection();
    await this.#thread.call(null).finally(() => this.#thread.stop());
    process.off('exit', this.#onExit);
    await this.releaseConnection();
  }

  async #run(sql: string): Promise<void> {
    await this.#call({ sql, parameters: [] });
  }

  async #call(query: Query): Promise<unknown[]> {
    const deadline = performance.now() + BUSY_TIMEOUT_MS;
    for (;;) {
      try {
        return await this.#thread.call(query);
      } catch (error) {
        if (!isLocked(error) || performance.now() > deadline) throw diagnose(error, this.#path);
      }
      await sleep(BUSY_RETRY_MS);
    }
  }
}
