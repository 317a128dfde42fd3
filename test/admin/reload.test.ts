import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { sqliteDatabase } from '../support/databases.ts';
import { startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, freePort, isListening } from '../support/net.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { through } from '../support/ssh.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';

const RELOADED = 'configuration reloaded';
const FAILED = 'reload failed; the last good configuration stays';

const key = await makeKey();
const ana = { user: 'ana', key };
const users = [{ username: 'ana', public_keys: [key.line] }];

/** Makes a change, and resolves to the event with this message that follows. */
async function after(gateway, message, change) {
  const before = gateway.logs(message).length;
  change();
  await expect.poll(() => gateway.logs(message).length).toBeGreaterThan(before);
  return gateway.logs(message).at(-1);
}
const rewrite = (gateway, settings, message = RELOADED) =>
  after(gateway, message, () => gateway.writeConfig(settings));

sideBySide('reloading', () => {
  test('a changed file brings new users, banner and listeners, and spares the unchanged', async () => {
    const bo = { username: 'bo', password: 'x' };
    const gateway = await startGateway({ config: { users: [...users, bo] } });
    const kept = await openTunnel(gateway, ana);
    const dropped = await openTunnel(gateway, { user: 'bo', password: 'x' });
    const port = await freePort();
    await rewrite(gateway, {
      users: [...users, { ...bo, username: 'cy' }],
      banner: 'New banner',
      extra_listen: [`127.0.0.1:${port}`],
    });
    expect(await dropped.ended()).toContain('deleted');
    expect(
      await through({ port }, { user: 'cy', password: 'x' }, (await echoServer()).address),
    ).toMatchObject({
      stdout: 'ping',
      stderr: expect.stringContaining('New banner'),
    });
    await rewrite(gateway, { users });
    expect(await isListening(port)).toBe(false);
    await kept.ping();
  });

  test('SIGHUP reloads', async () => {
    const gateway = await startGateway({ config: { users } });
    await after(gateway, RELOADED, () => gateway.process.child.kill('SIGHUP'));
    expect(await canTunnel(gateway, ana)).toBe(true);
  });

  test('the host of a listener can change on the same port, or stays if the rest fails', async () => {
    const port = await freePort();
    // The same socket under two names, which clash as 127.0.0.1 and 0.0.0.0 do.
    const [plain, short] = [`127.0.0.1:${port}`, `127.1:${port}`];
    const gateway = await startGateway({ config: { users, listen: plain } });
    const tunnel = await openTunnel(gateway, ana);
    await rewrite(gateway, { users, listen: short });
    expect(await canTunnel(gateway, ana)).toBe(true);

    const taken = (await echoServer()).address;
    const { error } = await rewrite(gateway, { listen: plain, extra_listen: [taken] }, FAILED);
    expect(error).toContain(taken);
    expect(await canTunnel(gateway, ana)).toBe(true);
    await tunnel.ping();
  });

  test('a half-written or invalid file leaves the last good one in force', async () => {
    const gateway = await startGateway({ config: { users } });
    const tunnel = await openTunnel(gateway, ana);
    for (const [text, cause] of [
      ['', 'config.json: the file is empty'],
      ['{"users": [{"password": "hunter2', 'config.json:1:25: not valid JSON'],
      ['{"users": [], "max_channels": -1}', 'config.json:1:15: max_channels: must not be negative'],
    ]) {
      const write = () => writeFileSync(join(gateway.dir, 'config.json'), text);
      expect((await after(gateway, FAILED, write)).error).toContain(cause);
    }
    await tunnel.ping();
    expect(await canTunnel(gateway, ana)).toBe(true);
    expect(gateway.process.stderr).not.toContain('hunter2');
  });

  test('a public_key_file is followed, also one that comes after the config that names it', async () => {
    const gateway = await startGateway();
    const path = join(tempDir(), 'ana.pub');
    const config = { users: [{ username: 'ana', public_key_file: path }] };
    expect((await rewrite(gateway, config, FAILED)).error).toContain('no such file');
    await after(gateway, RELOADED, () => writeFileSync(path, key.line));
    const tunnel = await openTunnel(gateway, ana);

    const newKey = await makeKey();
    writeFileSync(path, newKey.line);
    expect(await tunnel.ended()).toContain('account was changed');
    expect(await canTunnel(gateway, ana)).toBe(false);
    expect(await canTunnel(gateway, { user: 'ana', key: newKey })).toBe(true);
  });

  test('a change made while the gateway starts is not lost', async () => {
    const dir = tempDir();
    const database = sqliteDatabase();
    const unlock = await database.lock();
    const starting = startGateway({ dir, env: { DATABASE_URL: database.url } });
    // The host key is made after the file is read, and before the database is opened.
    await expect.poll(() => existsSync(join(dir, 'host_key'))).toBe(true);
    const config = { listen: '127.0.0.1:0', host_key_file: 'host_key', users };
    writeFileSync(join(dir, 'config.json'), JSON.stringify(config));
    await unlock();
    const gateway = await starting;
    await expect.poll(() => gateway.user('ana')).toBeDefined();
  });
});
