import { sql } from 'kysely';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cleanUp } from '../../test/support/cleanup.ts';
import { createUsersTable, insertUser, postgresDatabase } from '../../test/support/databases.ts';
import { query, startPostgres } from '../../test/support/postgres.ts';
import { openAccounts } from '../../test/support/store.ts';
import { postgresEngine } from './postgres.ts';

const server = await startPostgres();
const open = async () => openAccounts(await postgresDatabase(server));

test('TRUNCATE deletes whole accounts', async () => {
  const db = await open();
  for (const username of ['ana', 'bo']) await db.save({ username, password: 'x', note: 'old' });
  db.use('ana', 100);
  await db.directory.saveUsage();
  await db.script(`truncate ssh_users; ${insertUser('ana')}`);
  expect(await db.names()).toEqual(['ana']);
  expect([(await db.get('ana')).note, db.directory.usage.of('ana').bytesUp]).toEqual(['', 0]);
});

test('a transaction that commits after a later one is not missed', async () => {
  const db = await open();
  const slow = new pg.Client(db.url);
  await slow.connect();
  cleanUp(() => slow.end());
  await slow.query(`begin; ${insertUser('early')}`);
  await db.script(insertUser('late'));
  expect(await db.names()).toEqual(['late']);
  expect(await db.names()).toEqual(['late']);
  await slow.query('commit');
  expect(await db.names()).toEqual(['early', 'late']);
});

test('a script needs rights on ssh_users only, and gains none', async () => {
  const db = await open();
  await db.save({ username: 'ana', password: 'x' });
  await db.script('create role billing login; grant all on ssh_users to billing');
  const billing = (sql) => query(db.url.replace('//test:', '//billing:'), sql);
  await billing(`${insertUser('bo')}; update ssh_users set username = 'cy' where username = 'ana'`);
  expect(await db.names()).toEqual(['bo', 'cy']);
  await billing("delete from ssh_users where username = 'bo'; truncate ssh_users");
  expect(await db.names()).toEqual([]);
  await expect(billing('select * from sallyport_extras')).rejects.toThrow('permission denied');
});

test.each([
  ['as a replica', 'set session_replication_role = replica; ROW'],
  [
    'with triggers off',
    'alter table ssh_users disable trigger user; ROW; alter table ssh_users enable trigger user',
  ],
])('a row that is loaded %s is seen', async (_, script) => {
  const db = await open();
  await db.script(script.replace('ROW', insertUser('ana')));
  expect(await db.names()).toEqual(['ana']);
});

/** A database whose sessions start with this setting. */
async function databaseWith(setting) {
  const database = await postgresDatabase(server);
  const set = (change) =>
    database.script(`begin read write;
      alter database ${new URL(database.url).pathname.slice(1)} ${change}; commit`);
  await set(`set ${setting}`);
  return { ...database, set };
}

test.each(['timestamp', 'timestamptz'])(
  'an expiry of the type %s can be written, and depends on no setting',
  async (type) => {
    vi.stubEnv('TZ', 'Asia/Tehran');
    onTestFinished(() => vi.unstubAllEnvs());
    const database = await databaseWith('datestyle = german');
    await database.script(`${createUsersTable().replace('expires_at text', `expires_at ${type}`)};
      insert into ssh_users (username, password, expires_at)
        values ('ana', 'x', '2031-03-04 23:59Z'), ('bo', 'x', '-infinity')`);
    const db = await openAccounts(database);
    expect((await db.get('ana')).expires_at).toBe(Date.parse('2031-03-04T23:59Z'));
    expect((await db.get('bo')).problem).toContain('expires_at');
    await db.save({ username: 'bo', expires_at: null });
    await db.save({ username: 'cy', password: 'x' });
    for (const name of ['bo', 'cy'])
      expect(await db.get(name)).toMatchObject({ expires_at: null, problem: undefined });
  },
);

test("a cap is exact whatever the server's default isolation", async () => {
  const db = await openAccounts(
    await databaseWith("default_transaction_isolation = 'repeatable read'"),
  );
  const { members, places } = db.store.cluster;
  await members.renew({ id: 'm' }, 60_000);
  const take = (id) =>
    places.change(['ana'], (held, since) => ({
      add: held.length > 0 ? [] : [{ id, username: 'ana', member: 'm', since }],
      remove: [],
    }));
  await Promise.all([...'abcdef'].map(() => places.countOf('m')));
  await Promise.all([...'abcdef'].map(take));
  expect(await places.countOf('m')).toBe(1);
});

test('a connection that turns out to be read-only is not used again', async () => {
  const database = await databaseWith('default_transaction_read_only = on');
  const { db } = postgresEngine(database.url);
  cleanUp(() => db.destroy());
  const write = () => sql`create table written ()`.execute(db);
  await expect(write()).rejects.toMatchObject({ summary: 'the database is read-only' });
  await database.set('reset all');
  await write();
});
