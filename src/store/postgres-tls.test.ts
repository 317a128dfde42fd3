import { chownSync, copyFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { makePair } from '../../test/gateway/ways-in/support.ts';
import { cleanUp } from '../../test/support/cleanup.ts';
import { query, startPostgres } from '../../test/support/postgres.ts';
import { run } from '../../test/support/process.ts';
import { until } from '../../test/support/wait.ts';
import { parseDatabaseUrl } from '../config/database-url.ts';
import { createPool } from './postgres-pool.ts';

const IS_ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
const RULES = `
hostnossl all tls_only   all reject
hostssl   all tls_only   all scram-sha-256
hostssl   all plain_only all reject
hostssl   all tls_asks   all scram-sha-256
host      all all        all trust`;

const server = await startPostgres();
const admin = await server.createDatabase();
const [{ data_directory: dir }] = await query(admin, 'show data_directory');
const pair = await makePair('db.example');
for (const [from, name] of [
  [pair.cert_file, 'server.crt'],
  [pair.key_file, 'server.key'],
]) {
  copyFileSync(from, join(dir, name));
  chownSync(join(dir, name), statSync(dir).uid, statSync(dir).gid);
}
writeFileSync(join(dir, 'pg_hba.conf'), RULES);
await query(
  admin,
  `create role tls_only login password 'secret'; create role plain_only login; create role tls_asks login`,
);

async function set(name, value) {
  await query(admin, `alter system set ${name} = '${value}'`);
  await query(admin, 'select pg_reload_conf()');
  await until(async () => (await query(admin, `show ${name}`))[0][name] === value);
}

const dsnOf = (login, settings = '') =>
  `postgres://${login}@127.0.0.1:${server.port}/postgres?${settings}`;

function poolOf(dsn) {
  const pool = createPool(parseDatabaseUrl(dsn).url.reveal());
  cleanUp(() => pool.end());
  return pool;
}

async function wayOf(pool, text = IS_ENCRYPTED) {
  const client = await pool.connect();
  try {
    return (await client.query(text, [])).rows[0].ssl ? 'TLS' : 'plain';
  } finally {
    client.release();
  }
}

async function wayOfPsql(dsn) {
  const { stdout } = await run('psql', ['-XwAt', '-c', IS_ENCRYPTED, dsn]);
  return { t: 'TLS', f: 'plain' }[stdout.trim()] ?? 'refused';
}

test.each([
  ['on', 'test', '', 'TLS'],
  ['on', 'test', 'sslmode=disable', 'plain'],
  ['on', 'test', 'sslmode=allow', 'plain'],
  ['on', 'test', 'sslmode=require', 'TLS'],
  ['on', 'test', 'sslmode=verify-full', 'refused'],
  ['on', 'test', 'sslmode=prefer&sslmode=verify-full', 'refused'],
  ['on', 'tls_only:secret', '', 'TLS'],
  ['on', 'tls_only:secret', 'sslmode=allow', 'TLS'],
  ['on', 'plain_only', '', 'plain'],
  ['on', 'plain_only', 'sslmode=require', 'refused'],
  ['on', 'tls_asks:wrong', '', 'plain'],
  ['off', 'test', '', 'plain'],
  ['off', 'test', 'sslmode=prefer', 'plain'],
  ['off', 'test', 'sslmode=require', 'refused'],
])('with ssl = %s, %s and "%s" is %s, as for psql', async (ssl, login, settings, way) => {
  await set('ssl', ssl);
  const dsn = dsnOf(login, settings);
  const ours = wayOf(poolOf(dsn)).catch(() => 'refused');
  expect([await ours, await wayOfPsql(dsn)]).toEqual([way, way]);
});

test('a failed handshake falls back, and only while those connections last', async () => {
  await set('ssl', 'on');
  await set('ssl_max_protocol_version', 'TLSv1.2');
  // The certificate's key is not RSA, so no suite is left.
  await set('ssl_ciphers', 'aRSA');
  const pool = poolOf(dsnOf('test'));
  expect(await wayOf(pool)).toBe('plain');
  await set('ssl_ciphers', 'HIGH');
  await expect(wayOf(pool, 'select pg_terminate_backend(pg_backend_pid())')).rejects.toThrow();
  expect(await wayOf(pool)).toBe('TLS');
});

test('a wrong password is not hidden by the refusal of the other way', async () => {
  await set('ssl', 'on');
  await expect(wayOf(poolOf(dsnOf('tls_only:wrong')))).rejects.toThrow(
    /password authentication failed.*; then pg_hba.conf rejects/,
  );
});

test.each([
  ['ssl=true', ''],
  [`sslrootcert=${pair.cert_file}`, ''],
  ['', 'require'],
])('"%s" with PGSSLMODE="%s" has the certificate checked', async (settings, mode) => {
  await set('ssl', 'on');
  vi.stubEnv('PGSSLMODE', mode);
  onTestFinished(() => vi.unstubAllEnvs());
  await expect(wayOf(poolOf(dsnOf('test', settings)))).rejects.toThrow(/certificate|cert's/);
});
