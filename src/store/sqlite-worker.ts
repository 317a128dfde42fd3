import { createRequire } from 'node:module';
import { workerData } from 'node:worker_threads';
import type Database from 'libsql';
import { answerCalls } from '../protocol/io/thread.ts';
import { type ExitGate, holdingOffExit } from './exit-gate.ts';
import { type Select, safeSelect } from './sqlite-select.ts';

export interface Query {
  sql: string;
  parameters: readonly unknown[];
}

export interface WorkerSetup {
  path: string;
  gate: ExitGate;
}

interface Connection {
  db: Database.Database;
  select: Select;
}

/** SQLite never shrinks its log by itself, which after an import is as large as the import. */
const MAX_IDLE_LOG_BYTES = 8 * 1024 * 1024;

const { path, gate } = workerData as WorkerSetup;
let connection: Connection | undefined;

function open(): Connection {
  // Loaded here, so that its start is behind the gate too.
  const Libsql: typeof Database = createRequire(import.meta.url)('libsql');
  const db = new Libsql(path);
  try {
    // The driver does the waiting for locks, since a thread that waits here holds up an exit.
    // secure_delete, so that a plaintext password is gone from the file once it has been hashed.
    db.exec(`PRAGMA busy_timeout = 0; PRAGMA journal_mode = WAL;
      PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;
      PRAGMA journal_size_limit = ${MAX_IDLE_LOG_BYTES}`);
    return { db, select: safeSelect(db) };
  } catch (error) {
    db.close();
    throw error;
  }
}

function close(): void {
  const db = connection?.db;
  connection = undefined;
  try {
    db?.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  } catch {
    // As on a full disk. What was committed stays in the log, where the next to open it finds it.
  }
  db?.close();
}

const isBindable = (value: unknown) =>
  value === null || typeof value === 'string' || typeof value === 'number';

function execute({ sql, parameters }: Query): unknown[] {
  // libsql aborts the process on some other types, such as booleans.
  if (!parameters.every(isBindable)) throw new Error('a parameter must be text, a number or null');
  connection ??= open();
  const { db, select } = connection;
  if (sql.startsWith('select ')) return select(sql, [...parameters]);
  if (parameters.length > 0) return db.prepare(sql).all([...parameters]);
  // After some errors, such as a full disk, SQLite has rolled back by itself.
  if (sql === 'rollback' && !db.inTransaction) return [];
  // Not prepared: libsql leaves a prepared write that met a lock unfinished until it is garbage
  // collected, and no commit succeeds until then. So every write must follow a BEGIN IMMEDIATE.
  db.exec(sql);
  return [];
}

/** Null closes the database. */
answerCalls((query: Query | null) =>
  holdingOffExit(gate, () => (query ? execute(query) : close())),
);
