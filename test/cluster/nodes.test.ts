import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLIENT } from '../jump-host/provider.ts';
import { loopbackFor, startJumpHost, textBrowser } from '../jump-host/support.ts';
import { registerStock } from '../reverse/support.ts';
import { tempDir } from '../support/cleanup.ts';
import { sallyport } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, freePort } from '../support/net.ts';
import { query, startPostgres } from '../support/postgres.ts';
import { output } from '../support/process.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { through } from '../support/ssh.ts';
import {
  add,
  attempt,
  enter,
  key,
  SECRET_KEY,
  startNode,
  startNodes,
  statesAt,
} from './support.ts';

const postgres = await startPostgres();
const echo = await echoServer();
const shownKeys = async ({ port }) =>
  (await output('ssh-keyscan', ['-p', String(port), '127.0.0.1']))
    .match(/ssh-\S+ \S+|ecdsa\S+ \S+/g)
    .filter((one) => one.includes(' AAAA'))
    .sort();

sideBySide('nodes', () => {
  test('nodes that start at once show the same host keys, and follow a rotation', async () => {
    const config = { host_key_file: undefined, upstream_ca: { principals: ['ops'] } };
    const nodes = await startNodes(postgres, 2, { config });
    const [a, b] = nodes;
    const before = await shownKeys(a);
    expect(before).toHaveLength(3);
    expect(await shownKeys(b)).toEqual(before);
    const authorities = nodes.map(({ dir }) =>
      readFileSync(join(dir, 'data/upstream_ca_key.pub'), 'utf8'),
    );
    expect(authorities[0]).toBe(authorities[1]);
    expect(JSON.stringify(await query(nodes.dsn, 'select * from sallyport_meta'))).not.toContain(
      'PRIVATE KEY',
    );

    // Neither a damaged file nor a missing one may cost the cluster its key.
    await a.process.stop();
    writeFileSync(join(a.dir, 'data/ssh_host_rsa_key'), '');
    await expect(a.startAgain()).rejects.toThrow('host key');
    rmSync(join(a.dir, 'data/ssh_host_rsa_key'));
    copyFileSync(key.path, join(a.dir, 'data/ssh_host_ed25519_key'));
    for (const node of nodes) await node.process.stop().then(node.startAgain);
    const after = await shownKeys(b);
    expect(after).toEqual(await shownKeys(a));
    expect(after.filter((one) => !before.includes(one))).toEqual([key.line.replace(/ test$/, '')]);
    expect(readdirSync(join(b.dir, 'data')).join()).toContain('ssh_host_ed25519_key.replaced-');
  });

  test('of two keys the older wins, but a file that the operator has named is never overwritten', async () => {
    const dsn = await postgres.createDatabase();
    const [second, first] = [await makeKey(), await makeKey()];
    const a = await startNode(dsn, { config: { host_key_file: first.path } });
    const b = await startNode(dsn, { config: { host_key_file: second.path } });
    await a.process.stop().then(a.startAgain);
    expect([first, second].map(({ path }) => readFileSync(path, 'utf8'))).toEqual([
      first.text,
      second.text,
    ]);
    expect(a.logs("this key differs from the cluster's")).toHaveLength(1);
    expect(b.logs("this key replaces the cluster's; restart the other nodes")).toHaveLength(1);
  });

  test('a node with another SECRET_KEY gets no link, and catches up through the database', async () => {
    const dsn = await postgres.createDatabase();
    const config = { bans: { exempt: [] } };
    const a = await startNode(dsn, { config });
    const b = await startNode(dsn, { config, env: { SECRET_KEY: `not ${SECRET_KEY}` } });
    await expect
      .poll(() => b.logs('a node cannot be reached'))
      .toMatchObject([{ error: 'it has another SECRET_KEY' }]);
    expect(b.logs("the cluster's key is not used")).toHaveLength(1);
    expect(await statesAt(a)()).toEqual(['unreachable', 'up']);

    const ana = await add(a, 'ana', {
      max_connections: 1,
      on_limit: 'replace_oldest',
      listen: ['pi.home'],
    });
    await (await registerStock(a, ana, `pi.home:22:${echo.address}`)).stop();
    const oldest = await enter(a, ana);
    await expect.poll(async () => (await b.call('GET', '/users/ana')).status).toBe(200);
    const bulk = await b.ok('POST', '/users/bulk', { action: 'disconnect', usernames: ['ana'] });
    expect(bulk).toEqual({ changed: 0, unreachable_nodes: [expect.any(String)] });
    await a.ok('POST', '/bans', { address: '127.0.0.9', seconds: 600 });
    await expect.poll(async () => (await b.get('/bans')).total).toBe(1);
    await expect.poll(async () => (await b.get('/users/ana')).bytes_up).toBe(4);
    expect((await b.get('/reverse-hosts')).items).toMatchObject([{ name: 'pi.home' }]);
    expect((await attempt(b, ana, ['-b', '127.0.0.9'])).isIn).toBe(false);

    const newest = await enter(b, ana);
    expect((await oldest.exited).stderr).toContain('has logged in elsewhere');
    expect(await newest.echoes()).toBe(true);
  });

  test('the link lets no stock client in, and takes the address that it is given', async () => {
    const port = await freePort();
    const dsn = await postgres.createDatabase();
    const node = await startNode(dsn, {
      env: { CLUSTER_HOST: '127.0.0.1', CLUSTER_PORT: String(port) },
    });
    const ana = await add(node, 'ana', { password: 'secret' });
    for (const login of [ana, { user: 'ana', password: 'secret' }])
      expect((await through({ port }, login, echo.address)).stderr).toMatch(
        /Permission denied|Too many/,
      );

    for (const [env, complaint] of [
      [{ CLUSTER_PORT: String(port) }, 'choose another address with CLUSTER_HOST or CLUSTER_PORT'],
      [{ CLUSTER_HOST: '0.0.0.0' }, 'CLUSTER_HOST: must be the one of'],
    ]) {
      const args = ['--listen', '127.0.0.1:0', '--hostkey', key.path];
      const { code, stderr } = await sallyport(args, {
        cwd: tempDir(),
        env: { PG_DSN: dsn, SECRET_KEY, ...env },
      });
      expect([code, stderr]).toEqual([1, expect.stringContaining(complaint)]);
    }
  });

  test('a portal session holds on every node, and logins at all of them renew a token once', async () => {
    const dsn = await postgres.createDatabase();
    const permissions = loopbackFor('ana');
    const a = await startJumpHost({ permissions, env: () => ({ PG_DSN: dsn, SECRET_KEY }) });
    const env = {
      ...CLIENT,
      OAUTH_ISSUER: a.provider.issuer,
      PERMISSIONS_CONFIG: join(a.dir, 'data/permissions.yml'),
    };
    const b = await startNode(dsn, { env, config: { web_listen: '127.0.0.1:0' } });
    const ana = await a.join('ana');
    const elsewhere = textBrowser(b.webUrl);
    for (const cookie of ana.browser.cookies) elsewhere.cookies.set(...cookie);
    expect((await elsewhere.open('/')).text).toContain('<span>ana</span>');

    await a.expire('ana');
    const logins = Array.from({ length: 12 }, (_, index) =>
      through([a, b][index % 2], ana, echo.address),
    );
    expect((await Promise.all(logins)).map(({ stdout }) => stdout)).toEqual(Array(12).fill('ping'));
    expect(a.provider.renewals).toBe(1);
    expect(await query(dsn, 'select * from sallyport_locks')).toEqual([]);
  });
});
