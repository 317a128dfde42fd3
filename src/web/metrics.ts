import { Counter, Gauge, Registry } from 'prom-client';
import type { Readings } from '../gateway/peers/figures.ts';
import type { AdminHost } from './admin-host.ts';

type Sample = [labels: Record<string, string>, value: number];

/** Each series costs the event loop time in every scrape. */
const MAX_USERS = 5000;

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/**
 * Nothing is counted twice: each scrape reads what the gateway keeps anyway. It resolves to nothing
 * while a worker is missing, since a counter that fell would be taken for a restart.
 */
export async function scrape(host: AdminHost): Promise<string | undefined> {
  const { directory, bans, everywhere, peers } = host.gateway;
  const isPerUser = host.metrics.perUser ?? directory.list().length <= MAX_USERS;
  const [{ answers }, census] = await Promise.all([
    everywhere.figures.readings(null, ({ node }) => node === peers.self.node),
    everywhere.census(isPerUser ? undefined : []),
  ]);
  if (answers.length < peers.self.workers) return undefined;
  const workers = answers.map(({ answer }) => answer);
  const sum = (read: (one: Readings) => number) => workers.reduce((n, one) => n + read(one), 0);
  const users = isPerUser ? [...directory.usage.all()] : [];
  const registry = new Registry();

  function define(name: string, help: string, labelNames: string[], samples: number | Sample[]) {
    const options = { name: `sallyport_${name}`, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    if (typeof samples === 'number') metric.inc(samples);
    else for (const [labels, value] of samples) metric.inc(labels, value);
  }

  define(
    'connections',
    'Connections that are logged in.',
    [],
    sum((one) => one.connections),
  );
  define('accounts', 'Accounts.', [], directory.list().length);
  define('bans', 'Bans in force.', [], bans.active().length);
  define(
    'database_up',
    'Whether the database answers, and takes writes.',
    [],
    Number(host.isStoreUp),
  );
  define(
    'logins_total',
    'Login attempts.',
    ['result'],
    (['success', 'failed', 'refused'] as const).map((result) => [
      { result },
      sum((one) => one.logins[result]),
    ]),
  );
  define(
    'banned_connections_total',
    'Connections closed because of a ban.',
    [],
    sum((one) => one.turnedAway),
  );
  define(
    'bytes_total',
    'Bytes through tunnels.',
    ['direction'],
    byDirection(
      sum((one) => one.bytesUp),
      sum((one) => one.bytesDown),
    ),
  );
  define(
    'user_connections',
    'Connections of each account.',
    ['user'],
    users.map(([user]) => [{ user }, census.get(user) ?? 0]),
  );
  define(
    'user_bytes_total',
    'Bytes of each account.',
    ['user', 'direction'],
    users.flatMap(([user, usage]) => byDirection(usage.bytesUp, usage.bytesDown, { user })),
  );
  define(
    'event_loop_delay_seconds',
    'How late timers ran since the last scrape.',
    ['statistic'],
    (['median', 'p99', 'max'] as const).map((statistic) => [
      { statistic },
      Math.max(...workers.map(({ delay }) => delay[statistic])),
    ]),
  );
  define(
    'resident_memory_bytes',
    'Memory of the process, or of all workers.',
    [],
    sum((one) => one.residentBytes),
  );
  return registry.metrics();
}

const byDirection = (up: number, down: number, labels = {}): Sample[] => [
  [{ ...labels, direction: 'up' }, up],
  [{ ...labels, direction: 'down' }, down],
];
