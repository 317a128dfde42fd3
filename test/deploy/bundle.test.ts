import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { daemonFiles, startDaemon } from '../sshd/support.ts';
import { tempDir } from '../support/cleanup.ts';
import { startGateway } from '../support/gateway.ts';
import { echoServer } from '../support/net.ts';
import { output, run } from '../support/process.ts';
import { command, through } from '../support/ssh.ts';
import { openTunnel } from '../support/tunnel.ts';
import { until } from '../support/wait.ts';
import { openDashboard } from './dashboard.ts';
import { fromRoot, read } from './support.ts';

const manifest = JSON.parse(read('package.json'));
const env = { PATH: '' };
const bundle = (...args) => run(process.execPath, [fromRoot('scripts/bundle.js'), ...args]);

// The dashboard's test is here, and last, since Prometheus idles for five seconds before it scrapes.
const watched = await startGateway({
  config: { users: ['ana', 'ben', 'cy'].map((username) => ({ username, password: 'secret' })) },
});
const dashboard = await openDashboard(watched);

let home;
beforeAll(async () => {
  const dir = join(tempDir(), 'with a space');
  mkdirSync(dir);
  const archive = join(dir, 'bundle.tar.gz');
  // As for someone who keeps their files private.
  const script = [
    process.execPath,
    fromRoot('scripts/bundle.js'),
    '--level=0',
    `--output=${archive}`,
  ];
  await output('sh', ['-c', 'umask 077 && exec "$@"', 'sh', ...script]);
  await output('tar', ['-C', dir, '-xpzf', archive]);
  home = join(dir, `sallyport-${manifest.version}-${process.platform}-${process.arch}`);
});

test('with an empty PATH it serves the panel and a password login, keeps them in SQLite, and takes signals', async () => {
  const gateway = await startGateway({ executable: join(home, 'bin/sallyport'), env });
  expect(gateway.logs('data path ready')).toHaveLength(1);
  await gateway.save({ username: 'ana', password: 'secret' });
  const page = await (await fetch(gateway.url)).text();
  const script = await fetch(new URL(/src="([^"]+\.js)"/.exec(page)[1], gateway.url));
  expect(await script.text()).toContain('New account');

  // This key exchange runs on a thread, from a module that nothing imports.
  const kex = ['-o', 'KexAlgorithms=diffie-hellman-group14-sha256'];
  const { address } = await echoServer();
  const login = { user: 'ana', password: 'secret' };
  expect((await through(gateway, login, address, 'ping', kex)).stdout).toBe('ping');

  gateway.process.child.kill('SIGHUP');
  await until(() => gateway.logs('configuration reloaded').length > 0);
  expect(await gateway.process.stop()).toMatchObject({ code: 0 });
  expect(existsSync(join(gateway.dir, 'data/sallyport.db'))).toBe(true);
  const list = await output(join(home, 'bin/sshpanel'), ['user', 'list'], {
    cwd: gateway.dir,
    env,
  });
  expect(list).toContain('ana');
});

test('sallyport-sshd checks a config, and serves a login', async () => {
  const executable = join(home, 'bin/sallyport-sshd');
  const files = await daemonFiles();
  const check = (...args) => run(executable, ['-t', '-f', files.config, ...args], { env });
  expect(await check()).toMatchObject({ code: 0, stderr: '' });
  expect(await check('-o', 'No Such Keyword')).toMatchObject({ code: 255 });

  const daemon = await startDaemon({ executable, env });
  expect(await command(daemon, daemon.login, 'echo $USER')).toMatchObject({ stdout: 'tester\n' });
});

test('a launcher works through a chain of links, and by a relative path', async () => {
  const dir = tempDir();
  symlinkSync(join(home, 'bin/sallyport'), join(dir, 'first'));
  symlinkSync('first', join(dir, 'second'));
  expect(await output('./second', ['--version'], { cwd: dir, env })).toBe(`${manifest.version}\n`);
});

test('every package that is loaded only in some mode is there, and loads', async () => {
  const inlined = read('dist/cli/THIRD-PARTY-LICENSES').split('\n');
  const names = Object.keys(manifest.dependencies).filter((name) => !inlined.includes(name));
  expect(names).toContain('pg');
  const code = names.map((name) => `import '${name}';`).join('');
  const options = { cwd: join(home, 'lib'), env };
  const result = await run(join(home, 'lib/node'), ['--input-type=module', '-e', code], options);
  expect(result).toMatchObject({ code: 0 });
});

test('it has the helper programs and the licences, nothing for development, and all may read it', () => {
  const files = readdirSync(home, { recursive: true, encoding: 'utf8' });
  expect(files).toEqual(
    expect.arrayContaining([
      'LICENSE',
      'sallyport.service',
      'lib/dist/gateway/recording/archive/main.js',
      'lib/dist/gateway/routes/upstream-keys-worker.js',
      'lib/dist/process/sftp-main.js',
      'lib/dist/sshd/sftp.cjs',
    ]),
  );
  const unwanted = /\.(ts|map)$|musl|node_modules\/(@types|typescript|vite|ssh2|kysely|zod)$/;
  expect(files.filter((name) => unwanted.test(name))).toEqual([]);
  expect(files.filter((name) => (statSync(join(home, name)).mode & 0o026) !== 0o004)).toEqual([]);

  const licences = readFileSync(join(home, 'THIRD-PARTY-LICENSES'), 'utf8');
  expect(licences).toContain('Node.js is licensed for use as follows');
  for (const name of [...Object.keys(manifest.dependencies), 'preact', 'uplot', 'pg-types'])
    expect(licences).toMatch(new RegExp(`^==== ${name} .* ====\n\n.`, 'm'));
});

test('it does not write into a folder that exists', async () => {
  const dir = tempDir();
  expect(await bundle('--folder', dir)).toMatchObject({
    code: 1,
    stderr: `bundle: ${dir} exists already\n`,
  });
});

test("every query of the dashboard gives the gateway's figures", async () => {
  const ban = { address: '192.0.2.1', seconds: 600, reason: 'test' };
  await watched.api('/api/v1/bans', { method: 'POST', body: JSON.stringify(ban) });
  const tunnel = await openTunnel(watched, { user: 'ana', password: 'secret' });
  // A rate needs traffic between two scrapes.
  const draw = () => tunnel.ping().then(dashboard.draw);
  const above = (least) => expect.toSatisfy((value) => value > least);
  const byNode = (value) => ({ one: value, two: value });
  await expect.poll(draw, { interval: 200 }).toEqual({
    Nodes: { value: 2 },
    Connections: { value: 2 },
    Accounts: { value: 3 },
    Bans: { value: 1 },
    Database: { value: 1 },
    'Connections by node': byNode(1),
    Traffic: { up: above(0), down: above(0) },
    Logins: { success: expect.any(Number), failed: 0, refused: 0 },
    'Turned away by bans': { connections: 0 },
    'Accounts with the most connections': { ana: 1 },
    'Accounts with the most traffic': { ana: above(0) },
    'Event loop delay, 99th percentile': byNode(expect.any(Number)),
    'Memory by node': byNode(above(10e6)),
  });

  expect(await dashboard.choices()).toEqual({ job: ['sallyport'], instance: ['one', 'two'] });
});
