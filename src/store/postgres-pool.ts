import type { Socket } from 'node:net';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { StoreFault } from '../gateway/store-fault.ts';
import { socketMaker } from './postgres-socket.ts';
import { bothFailures, isWrongWay, waysToConnect } from './postgres-tls.ts';

const CONNECT_TIMEOUT_MS = 3000;
const STATEMENT_TIMEOUT_MS = 4000;
/** For a server that cannot even report its own timeout. */
const SILENCE_TIMEOUT_MS = 5000;
/** A connection that we gave up on may live on at the server, and keep its locks from us. */
const ABANDONED_TIMEOUT_MS = 10_000;
const POOL_SIZE = 8;

/**
 * Whatever the server's defaults: `pg` reads a time in another style as null, which is "never", and
 * a statement that follows a lock must see what the lock's last holder wrote.
 */
const SESSION = `set statement_timeout = ${STATEMENT_TIMEOUT_MS};
  set idle_in_transaction_session_timeout = ${ABANDONED_TIMEOUT_MS};
  set datestyle = iso;
  set default_transaction_isolation = 'read committed'`;

/** SQLSTATE codes, from appendix A of PostgreSQL's manual. */
const READ_ONLY = '25006';
const DISK_FULL = '53100';
const TIMED_OUT = '57014';
/** A connection's failure, or a server that is stopping or has crashed. */
const GOING_AWAY = /^(08|57P)/;

/** A pool in which no query hangs, and no connection is used again after it failed to answer. */
export function createPool(dsn: string): PostgresPool {
  const stream = socketMaker();
  const pools = waysToConnect(dsn).map((way) => poolFor(way, stream));

  async function connect(): Promise<pg.PoolClient> {
    // The second way stays first only while it has connections, so a passing fault is not for good.
    const inOrder = pools[1]?.totalCount ? pools.toReversed() : pools;
    const [first, second] = inOrder as [pg.Pool, pg.Pool?];
    try {
      return await first.connect();
    } catch (error) {
      if (!second || !isWrongWay(error)) throw error;
      return second.connect().catch((next) => Promise.reject(bothFailures(error, next)));
    }
  }

  return {
    connect: () =>
      connect().then(guarded, (error) => Promise.reject(new StoreFault('is unreachable', error))),
    end: async () => void (await Promise.all(pools.map((pool) => pool.end()))),
  };
}

function poolFor(connectionString: string, stream: () => Socket): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    stream,
    types: timesInUtc(),
    fallback_application_name: 'sallyport',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: SILENCE_TIMEOUT_MS,
    keepAlive: true,
    max: POOL_SIZE,
    // Not start-up parameters, which PgBouncer would refuse.
    onConnect: (client) => client.query(SESSION),
  });
  // Unheard, these events would end the process. The query that is hit reports the failure.
  pool.on('error', () => {});
  pool.on('connect', (client) => client.on('error', () => {}));
  return pool;
}

/** `pg` takes a time without a zone for local, so an adopted table would mean something else on each machine. */
function timesInUtc(): pg.CustomTypesConfig {
  const types = new pg.TypeOverrides();
  const parse = (text: string) =>
    /^\d{4}-[\d :.-]+$/.test(text) ? new Date(text.replace(/ (.*)/, 'T$1Z')) : text;
  for (const type of [pg.types.builtins.TIMESTAMP, pg.types.builtins.DATE])
    types.setTypeParser(type, parse);
  return types;
}

/**
 * A query that timed out may still run, in a transaction that the next user would then commit. And
 * after a failover the old primary may stay up, read-only, while only a new connection finds the new one.
 */
function guarded(client: pg.PoolClient): PostgresPoolClient {
  let failure: unknown;
  async function query(text: string, parameters: unknown[]) {
    if (failure) throw failure;
    try {
      return await client.query(text, parameters);
    } catch (error) {
      const code = error instanceof pg.DatabaseError ? (error.code ?? '') : undefined;
      if (code === DISK_FULL) throw new StoreFault('has a full disk', error);
      if (code === TIMED_OUT) throw new StoreFault('is busy', error);
      if (code === READ_ONLY) failure = new StoreFault('is read-only', error);
      if (code === undefined || GOING_AWAY.test(code))
        failure = new StoreFault('is unreachable', error);
      throw failure ?? error;
    }
  }
  return {
    // The type has an overload for cursors too, which we never use.
    query: query as unknown as PostgresPoolClient['query'],
    release: () => client.release(failure !== undefined),
  };
}
