import { readFileSync, writeFileSync } from 'node:fs';
import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { cleanUp } from '../../test/support/cleanup.ts';
import { createUsersTable, insertUser, sqliteDatabase } from '../../test/support/databases.ts';
import { run } from '../../test/support/process.ts';
import { openAccounts } from '../../test/support/store.ts';
import { Password } from '../gateway/accounts/password.ts';
import { withEngine } from './open-store.ts';
import { sqliteEngine } from './sqlite.ts';

test('Latin-1 text, BLOBs and NULs spoil only their own row', async () => {
  const database = sqliteDatabase();
  const latin1 = "cast(x'6a6fe36f' as text)";
  await database.script(`${createUsersTable(', full_name text')};
    insert into ssh_users (username, password, full_name) values
      ('harmless', 'x', ${latin1}), ('latin1', ${latin1}, ''), ('blob', x'6162', x''),
      ('nul', 'a' || char(0) || 'b', null), (${latin1}, 'x', ''), (x'6162', 'x', ''), (null, 'x', '')`);
  const db = await openAccounts(database);
  const found = db.directory
    .list()
    .map((one) => [one.username, one.password?.reveal(), one.problem]);
  expect(found).toEqual([
    ['blob', undefined, 'password: must be UTF-8 text'],
    ['harmless', 'x', undefined],
    ['latin1', undefined, 'password: must be UTF-8 text'],
    ['nul', 'a\0b', undefined],
  ]);
  expect(db.warnings).toContainEqual({ rows: 3, msg: expect.stringContaining('not UTF-8') });
  await db.script('delete from ssh_users');
  expect(await db.names()).toEqual([]);
});

test('a database in UTF-16 is read', async () => {
  const database = sqliteDatabase();
  await database.script(
    `pragma encoding = 'UTF-16be'; ${createUsersTable()}; ${insertUser('joão')}`,
  );
  expect(await (await openAccounts(database)).names()).toEqual(['joão']);
});

test('a parameter that libsql cannot bind is an error, not an abort', async () => {
  const { db } = sqliteEngine(sqliteDatabase().path);
  cleanUp(() => db.destroy());
  await expect(sql`select ${true}`.execute(db)).rejects.toThrow('a parameter must be');
});

test('an exit in the middle of a query is no abort', async () => {
  const program = `
    import { sql } from 'kysely';
    import { sqliteEngine } from '#dist/store/sqlite.js';
    const { db } = sqliteEngine(process.argv[1]);
    const count = sql.raw(\`select * from (with recursive n (i) as
      (select 1 union all select i + 1 from n where i < 500000) select count(*) from n)\`);
    await count.execute(db);
    setTimeout(() => process.exit(0), 20);
    for (;;) await count.execute(db);`;
  const args = ['--input-type=module', '-e', program, sqliteDatabase().path];
  expect(await run(process.execPath, args)).toMatchObject({ code: 0, stderr: '' });
});

test('a file that is no database is refused by name', async () => {
  const database = sqliteDatabase();
  writeFileSync(database.path, 'not a database, but long enough to have a header');
  await expect(openAccounts(database)).rejects.toThrow(`${database.path}): file is not a database`);
});

test('INSERT OR REPLACE is an update, in which a changed rate wins', async () => {
  const db = await openAccounts(sqliteDatabase());
  await db.save({ username: 'ana', password: 'x', limit_mbps_up: 2.5, deny: ['@private'] });
  for (const mbps of [5, 3])
    await db.script(`insert or replace into ssh_users values ('ana', 'y', 0, '', ${mbps}, 0)`);
  expect(await db.get('ana')).toMatchObject({ limit_mbps_up: 3, deny: ['@private'] });
});

test('while a script holds the lock, reads go on, writes fail and a start waits', async () => {
  const db = await openAccounts(sqliteDatabase());
  await db.script(insertUser('ana'));
  const hash = () =>
    db.store.replacePlainPassword('ana', Password.plain('plain-secret'), Password.random());
  const unlock = await db.lock();
  const starting = withEngine({ engine: 'sqlite', path: db.path }, async () => 'started');
  expect(await db.names()).toEqual(['ana']);
  await expect(hash()).rejects.toThrow('database is locked');
  // By the end of a second one, the start's own first try has run out too.
  await expect(hash()).rejects.toThrow('database is locked');
  await unlock();
  expect(await starting).toBe('started');
  await db.save({ username: 'bo', password: 'x' });
  await hash();

  // This would have to wait for any read lock that we held on to.
  expect(await db.script('pragma wal_checkpoint(truncate)')).toMatchObject([{ busy: 0 }]);
  expect(readFileSync(db.path).includes('plain-secret')).toBe(false);
});
