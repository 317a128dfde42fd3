import { expect, test } from 'vitest';
import { logInWithCode } from '../gateway/limits/code-login.ts';
import { registerStock } from '../reverse/support.ts';
import { echoServer, isListening } from '../support/net.ts';
import { query, startPostgres } from '../support/postgres.ts';
import { output } from '../support/process.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { through } from '../support/ssh.ts';
import { until } from '../support/wait.ts';
import { add, attempt, enter, haproxyFor, startNodes, statesAt } from './support.ts';

const postgres = await startPostgres();
const echo = await echoServer();
const placesIn = (dsn) => async () => (await query(dsn, 'select * from sallyport_places')).length;
const storedBytes = (dsn) => async () =>
  Number((await query(dsn, 'select sum(bytes_up) as up from sallyport_usage'))[0].up);

sideBySide('three nodes behind HAProxy', () => {
  test('a killed node frees its places, and so does one that falls silent', async () => {
    const nodes = await startNodes(postgres, 3);
    const [a, b, c] = nodes;
    const front = await haproxyFor(nodes);
    const ana = await add(a, 'ana', {
      max_connections: 1,
      listen: ['pi.home'],
      allow: ['*', '@reverse'],
    });
    const bob = await add(a, 'bob', { allow: ['@reverse'] });
    await registerStock(b, ana, `pi.home:22:${echo.address}`);
    await expect.poll(async () => (await a.get('/reverse-hosts')).total).toBe(1);
    await b.process.stop('SIGKILL');
    await expect.poll(statesAt(a)).toEqual(['up', 'up']);
    expect((await through(a, bob, 'pi.home:22')).stderr).toContain('the host is offline');
    await (await enter(front, ana)).stop();

    // As a machine that has lost its power or its network: nothing is closed, and nothing answers.
    const stranded = await enter(c, ana);
    const [{ id }] = (await a.get('/connections')).items;
    c.process.child.kill('SIGSTOP');
    const [since] = await query(nodes.dsn, 'select now()');
    expect(await statesAt(a)()).toEqual(['unreachable', 'up']);
    expect((await a.call('DELETE', `/connections/${id}`)).status).toBe(503);
    const [{ left }] = await query(
      nodes.dsn,
      'select max(expires_at) - extract(epoch from $1::timestamptz) * 1000 as left from sallyport_members where id = (select member from sallyport_places)',
      [since.now],
    );
    expect(Number(left)).toBeLessThan(27_000);
    await expect.poll(placesIn(nodes.dsn), { timeout: 60_000 }).toBe(0);
    const newcomer = await enter(a, ana);

    c.process.child.kill('SIGCONT');
    expect((await newcomer.exited).stderr).toContain('this one was the latest');
    expect(await stranded.echoes()).toBe(true);
    await expect.poll(statesAt(a)).toEqual(['up', 'up']);
  });

  test('a node without the database goes on by itself, and then falls in again', async () => {
    const nodes = await startNodes(postgres, 3, { isRelayed: true });
    const [a, b, c] = nodes;
    const secret = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
    const ana = await add(a, 'ana', { max_connections: 2 });
    const tom = await add(a, 'tom', { totp_secret: secret });
    const gone = await add(a, 'gone');
    const [onA, onC, doomed] = [await enter(a, ana), await enter(c, ana), await enter(c, gone)];

    c.toDatabase.freeze();
    await b.ok('DELETE', '/users/gone');
    const withCode = logInWithCode(c, tom, echo.address);
    withCode.answer((await output('oathtool', ['--totp', '-b', secret])).trim());
    const excess = await enter(c, ana);
    expect((await attempt(c, ana)).stderr).toContain('your account allows 2 at a time');
    expect((await withCode.client.exited).stderr).toContain('Codes cannot be checked right now');
    expect(await onC.echoes('x'.repeat(1000))).toBe(true);

    c.toDatabase.thaw();
    expect((await excess.exited).stderr).toContain('this one was the latest');
    expect((await doomed.exited).stderr).toContain('Your account was deleted');
    expect([await onA.echoes(), await onC.echoes()]).toEqual([true, true]);
    await expect.poll(storedBytes(nodes.dsn)).toBe(1020);
    for (const node of nodes)
      await expect
        .poll(() => node.get('/users/ana'))
        .toMatchObject({ bytes_up: 1020, active_conns: 2 });
    expect(await placesIn(nodes.dsn)()).toBe(2);
  });

  test('a restart of the database ends no tunnel, and loses no place or byte', async () => {
    const own = await startPostgres();
    const nodes = await startNodes(own, 3);
    const front = await haproxyFor(nodes);
    const ana = await add(nodes[0], 'ana', { max_connections: 3 });
    const [leaver, stayer] = [await enter(front, ana), await enter(front, ana)];

    await own.stop();
    for (const node of nodes)
      await until(
        () => node.logs('the database is unreachable; known accounts keep working').length,
      );
    await leaver.stop();
    const during = await enter(front, ana);
    await expect.poll(() => nodes[1].get('/users/ana')).toMatchObject({ active_conns: 2 });
    await own.start();

    const lastOf = (node) => node.logs().findLast(({ msg }) => msg.startsWith('caps hold'))?.msg;
    for (const node of nodes) await expect.poll(() => lastOf(node) ?? 'again').toContain('again');
    await expect.poll(placesIn(nodes.dsn)).toBe(2);
    const racers = await Promise.all(nodes.map((node) => attempt(node, ana)));
    expect(racers.filter(({ isIn }) => isIn)).toHaveLength(1);
    expect([await stayer.echoes(), await during.echoes()]).toEqual([true, true]);
    await expect.poll(storedBytes(nodes.dsn)).toBe(24);
  });

  test('a rolling restart refuses no login, and gives live tunnels their time', async () => {
    const nodes = await startNodes(postgres, 3, { config: { drain_timeout: 600 } });
    const front = await haproxyFor(nodes);
    const ana = await add(nodes[0], 'ana', { max_connections: 5 });
    let logins = 0;
    async function logInThrice() {
      const tries = await Promise.all(nodes.map(() => through(front, ana, echo.address)));
      expect(tries.filter(({ stdout }) => stdout !== 'ping')).toEqual([]);
      logins += tries.length;
    }

    for (const [index, node] of nodes.entries()) {
      const tunnel = await enter(node, ana);
      const exited = node.process.stop('SIGTERM');
      await expect.poll(async () => (await fetch(`${node.url}/ready`)).status).toBe(503);
      expect(await isListening(node.port)).toBe(false);
      await logInThrice();
      expect(await statesAt(nodes[(index + 1) % 3])()).toEqual(['draining', 'up', 'up']);
      expect(await tunnel.echoes()).toBe(true);
      await until(() => front.running.stdout.includes(`node${index} is DOWN`));
      await tunnel.stop();
      expect((await exited).code).toBe(0);
      await Promise.all([node.startAgain(), logInThrice()]);
      await until(() => front.timesUp(index) > 0);
      await logInThrice();
    }
    await expect.poll(storedBytes(nodes.dsn)).toBe(4 * (logins + 6));
  });
});
