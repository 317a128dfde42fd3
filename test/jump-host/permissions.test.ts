import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, freePort, openSocket } from '../support/net.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { stayLoggedIn, through } from '../support/ssh.ts';
import { canTunnel } from '../support/tunnel.ts';
import { dirWithPermissions, loopbackFor } from './support.ts';

const key = await makeKey();
const ana = { user: 'ana', key };
const config = {
  users: ['ana', 'unlisted'].map((username) => ({
    username,
    public_keys: [key.line],
    deny: ['*:25'],
  })),
};

sideBySide('the permissions file', () => {
  test('a write, a rename and a swapped link each reload it, and a bad file changes nothing', async () => {
    const dir = tempDir();
    // As Kubernetes lays a ConfigMap out.
    function publish(version, text) {
      mkdirSync(join(dir, version));
      writeFileSync(join(dir, version, 'p.yml'), text);
      symlinkSync(version, join(dir, '..data_tmp'));
      renameSync(join(dir, '..data_tmp'), join(dir, '..data'));
    }
    publish('v1', loopbackFor('ana'));
    const path = join(dir, 'p.yml');
    symlinkSync('..data/p.yml', path);
    const gateway = await startGateway({ config, env: { PERMISSIONS_CONFIG: path } });
    const passes = () => canTunnel(gateway, ana);
    expect([await passes(), await canTunnel(gateway, { user: 'unlisted', key })]).toEqual([
      true,
      false,
    ]);

    publish('v2', '{}');
    await expect.poll(passes).toBe(false);
    writeFileSync(path, loopbackFor('ana'));
    await expect.poll(passes).toBe(true);

    const failures = () => gateway.logs('reload failed; the last good permissions stay');
    for (const [spoil, fault] of [
      [() => writeFileSync(path, 'ana:\n  allow: ["(', { flag: 'w' }), 'p.yml:2:'],
      [() => writeFileSync(path, ''), 'is empty'],
      [() => rmSync(path), 'no such file'],
    ]) {
      spoil();
      await expect.poll(() => failures().at(-1)?.error).toContain(fault);
      expect(await passes()).toBe(true);
    }

    // A fault in the config file does not hold a withdrawal up.
    writeFileSync(join(gateway.dir, 'config.json'), '{');
    writeFileSync(`${path}.new`, 'ana:');
    renameSync(`${path}.new`, path);
    await expect.poll(passes).toBe(false);
  });

  test('a reload closes the forwards that it forbids, and no others', async () => {
    const dir = dirWithPermissions("ana: {allow: ['127\\.0\\.0\\.[0-9]+']}");
    const gateway = await startGateway({ dir, config });
    const hosts = [await echoServer('127.0.0.1'), await echoServer('127.0.0.2')];
    const ports = [await freePort(), await freePort()];
    const targets = [`localhost:${hosts[0].port}`, hosts[1].address];
    await stayLoggedIn(
      gateway,
      ana,
      targets.flatMap((target, index) => ['-L', `${ports[index]}:${target}`]),
    );
    const [byName, kept] = [await openSocket(ports[0]), await openSocket(ports[1])];
    await expect.poll(() => hosts.map(({ sockets }) => sockets.size)).toEqual([1, 1]);

    writeFileSync(
      join(dir, 'data/permissions.yml'),
      "ana:\n  allow: ['127\\..*']\n  deny: ['127\\.0\\.0\\.1']",
    );
    expect(await byName.toArray()).toEqual([]);
    expect(String(await kept.end('still').toArray())).toBe('still');
    expect(gateway.logs('open forward refused')).toMatchObject([
      { rule: expect.stringMatching(/permissions.yml:3 deny/) },
    ]);

    const last = await openSocket(ports[1]);
    await expect.poll(() => hosts[1].sockets.size).toBe(1);
    gateway.writeConfig({ ...config, default_allow: [] });
    expect(await last.toArray()).toEqual([]);
  });

  test('a file that appears takes effect, and one that has been used must exist', async () => {
    const gateway = await startGateway({ config });
    const path = join(gateway.dir, 'data/permissions.yml');
    expect(await canTunnel(gateway, ana)).toBe(true);
    writeFileSync(path, '{}');
    await expect.poll(() => canTunnel(gateway, ana)).toBe(false);
    await gateway.process.stop();
    rmSync(path);
    await expect(startGateway({ config, dir: gateway.dir })).rejects.toThrow('has been in use');
    await expect(startGateway({ config, env: { PERMISSIONS_CONFIG: path } })).rejects.toThrow(
      'no such file',
    );
  });

  test('check and the API say by which rule, and agree with what ssh gets', async () => {
    const dir = dirWithPermissions(
      "ana:\n  allow:\n    - '127\\.0\\.0\\.[0-9]+'\n  deny:\n    - '127\\.0\\.0\\.100'\n",
    );
    const gateway = await startGateway({ dir, config });
    const file = join(dir, 'data/permissions.yml');
    const echo = await echoServer();
    for (const [user, to, reason, rules] of [
      ['ana', echo.address, null, [`${file}:3 allow: 127\\.0\\.0\\.[0-9]+`, 'default_allow: *']],
      ['ana', '127.100:22', 'a deny rule matches', [`${file}:5 deny: 127\\.0\\.0\\.100`]],
      ['ana', '127.0.0.1:25', 'a deny rule matches', ['deny: *:25']],
      ['ana', '127.0.1.1:22', 'no allow pattern of the permissions file matches', []],
      ['unlisted', echo.address, 'the permissions file does not list the user', []],
    ]) {
      const answer = await (await gateway.api(`/api/v1/users/${user}/reach?to=${to}`)).json();
      expect(answer).toMatchObject({ allowed: !reason, reason, rules });
      const { code, stdout } = await sallyport(['check', '--user', user, '--to', to], { cwd: dir });
      expect(code).toBe(reason ? 1 : 0);
      for (const part of [reason ?? 'allowed: ', ...rules]) expect(stdout).toContain(part);
      expect((await through(gateway, { user, key }, to)).stderr.includes('prohibited')).toBe(
        Boolean(reason),
      );
    }

    writeFileSync(file, 'ana:\n  allow:\n    - ok\n    - "[a"\n');
    for (const args of [['check'], ['-check_config']])
      expect(await sallyport(args, { cwd: dir })).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(`${file}:4:7: ana.allow[1]`),
      });
  });
});
