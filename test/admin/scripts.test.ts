// A running gateway whose database is written to by others: billing scripts and `sallyport user`.
import { expect, test } from 'vitest';
import { bothEngines, createUsersTable, insertUser } from '../support/databases.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';

const ana = { user: 'ana', password: 'plain-secret' };
const users = [
  { username: 'filed', password: 'from-file', max_connections: 3 },
  { username: 'other', password: 'from-file' },
];
const namesOn = async (gateway) => (await gateway.users()).map(({ username }) => username);

function testsOn(createDatabase) {
  async function setUp({ config = {}, sql = undefined } = {}) {
    const database = await createDatabase();
    if (sql) await database.script(sql);
    const env = { DATABASE_URL: database.url };
    const gateway = await startGateway({ env, config, args: ['--log-level', 'debug'] });
    async function restart(signal, settings = config) {
      await gateway.process.stop(signal);
      return startGateway({ env, config: settings, dir: gateway.dir });
    }
    return { ...database, env, gateway, restart };
  }

  test("a script's insert, change and delete take effect, and end connections", async () => {
    const { gateway, script } = await setUp();
    await script(insertUser('ana'));
    await expect.poll(() => namesOn(gateway)).toEqual(['ana']);
    let tunnel = await openTunnel(gateway, ana);
    await script('update ssh_users set limit_mbps_down = 8');
    expect(await tunnel.ended()).toContain('account was changed');

    tunnel = await openTunnel(gateway, ana);
    await script("update ssh_users set password = 'second-secret'");
    expect(await tunnel.ended()).toContain('account was changed');
    expect(await canTunnel(gateway, ana)).toBe(false);

    tunnel = await openTunnel(gateway, { ...ana, password: 'second-secret' });
    await script('delete from ssh_users');
    expect(await tunnel.ended()).toContain('account was deleted');
    expect(await namesOn(gateway)).toEqual([]);
    expect(gateway.process.stderr).not.toMatch(/-secret|argon2/);
  });

  test('hashing, the same plaintext again, and a new note disconnect nobody', async () => {
    const { gateway, script, env } = await setUp({
      sql: `${createUsersTable()}; ${insertUser('ana')}`,
    });
    const hashed = () =>
      expect
        .poll(async () => (await script('select password from ssh_users'))[0].password, {
          interval: 200,
        })
        .toMatch(/^\$argon2id\$/);
    const tunnel = await openTunnel(gateway, ana);
    await hashed();
    await script(`update ssh_users set password = '${ana.password}'`);
    await hashed();
    await sallyport(['user', 'set', 'ana', '--note', 'paid'], { env, cwd: gateway.dir });
    await expect.poll(async () => (await gateway.user('ana')).note).toBe('paid');
    // This check of a password queues behind those that compare the old form with the new.
    expect(await canTunnel(gateway, ana)).toBe(true);
    await tunnel.ping();
  });

  test('file users can be changed and deleted, and all that was answered survives kill -9', async () => {
    const { gateway, restart } = await setUp({ config: { users } });
    expect(await namesOn(gateway)).toEqual(['filed', 'other']);
    await gateway.save({ username: 'filed', limit_mbps_up: 4 });
    expect((await gateway.remove('other')).status).toBe(204);
    await gateway.save({ username: 'ana', password: ana.password });

    const next = await restart('SIGKILL');
    expect(await next.users()).toMatchObject([
      { username: 'ana' },
      { username: 'filed', max_connections: 3, limit_mbps_up: 4 },
    ]);
    expect(await canTunnel(next, { user: 'filed', password: 'from-file' })).toBe(true);
    expect(await canTunnel(next, { user: 'other', password: 'from-file' })).toBe(false);
    expect((await next.post({ username: 'other' })).status).toBe(400);
  });

  test('an adopted table decides who logs in, unless merge_file_users is set', async () => {
    const sql = `${createUsersTable(', email text, banned int')}; ${insertUser('ana')};
      insert into ssh_users (username, password, banned) values ('bo', 'x', 1), ('cy', '', 0)`;
    const { gateway, restart } = await setUp({ config: { users }, sql });
    expect(await namesOn(gateway)).toEqual(['ana', 'bo', 'cy']);
    expect(gateway.process.stderr).toContain('set merge_file_users');
    expect(gateway.logs('this account cannot log in')).toMatchObject([{ user: 'bo' }]);
    const logins = [ana, { user: 'bo', password: 'x' }, { user: 'cy', password: '' }];
    expect(await Promise.all(logins.map((login) => canTunnel(gateway, login)))).toEqual([
      true,
      false,
      false,
    ]);

    const next = await restart('SIGTERM', { users, merge_file_users: true });
    expect(await namesOn(next)).toEqual(['ana', 'bo', 'cy', 'filed', 'other']);
  });

  test('SIGTERM tells the clients, saves the counters and exits 0', async () => {
    const { gateway, restart } = await setUp({ config: { users } });
    const tunnel = await openTunnel(gateway, { user: 'filed', password: 'from-file' });
    const next = await restart('SIGTERM');
    expect((await gateway.process.exited).code).toBe(0);
    expect(await tunnel.ended()).toContain('shutting down');
    expect(await next.user('filed')).toMatchObject({
      bytes_up: 4,
      bytes_down: 4,
      last_login_at: expect.stringMatching(/Z$/),
    });
  });

  test('the user commands take effect in a running gateway', async () => {
    const { gateway, env } = await setUp();
    const user = async (args, input = '') => {
      const { code, stdout, stderr } = await sallyport(['user', ...args], {
        env,
        input,
        cwd: gateway.dir,
      });
      expect([code, stderr]).toEqual([0, '']);
      expect(stdout).not.toContain('db-secret');
      return stdout;
    };
    const [, password] = /Password: (\S+)/.exec(await user(['add', 'ana']));
    await expect.poll(() => namesOn(gateway)).toEqual(['ana']);
    let tunnel = await openTunnel(gateway, { user: 'ana', password });
    await user(['set', 'ana', '--password-stdin', '--limit-mbps-up', '2.5'], 'pão 2\r\n');
    expect(await tunnel.ended()).toContain('account was changed');
    tunnel = await openTunnel(gateway, { user: 'ana', password: 'pão 2' });
    expect(await user(['list'])).toMatch(/^ana +active +never +- +- +2\.5 /m);
    await user(['remove', 'ana']);
    expect(await tunnel.ended()).toContain('account was deleted');
  });
}

for (const [engine, createDatabase] of await bothEngines())
  sideBySide(engine, () => testsOn(createDatabase));
