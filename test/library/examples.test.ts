import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { runOn } from '../reverse/support.ts';
import { agentWith } from '../support/agent.ts';
import { tempDir } from '../support/cleanup.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, exchange, freePort, openSocket } from '../support/net.ts';
import { output, run, start } from '../support/process.ts';
import { ssh, through } from '../support/ssh.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';

const ANA = { user: 'ana', password: 'secret' };
const pathOf = (name) => fileURLToPath(new URL(`../../examples/${name}.js`, import.meta.url));

async function example(name, args = [], cwd = tempDir()) {
  const running = start(process.execPath, [pathOf(name), ...args], { cwd, env: { PORT: '0' } });
  await until(() => running.stdout.includes('\n') || !running.isRunning);
  const [, port] =
    /listening on port (\d+)/.exec(running.stdout) ?? expect.unreachable(running.stderr);
  return Object.assign(running, { port: Number(port) });
}

const command = (server, login, text, args = []) =>
  ssh(server, login, args, { command: [text], input: '' }).exited;

/** For programs that start ssh themselves. */
const SSH_OPTIONS = [
  '-F',
  'none',
  '-oStrictHostKeyChecking=no',
  '-oUserKnownHostsFile=/dev/null',
  '-oPubkeyAuthentication=no',
];
const withPassword = (password) => ({
  SSH_ASKPASS: fileURLToPath(new URL('../support/askpass.sh', import.meta.url)),
  SSH_ASKPASS_REQUIRE: 'force',
  TEST_PASSWORD: password,
});

const fingerprintOf = async (key) => (await output('ssh-keygen', ['-lf', key.path])).split(' ')[1];

test('proxy', async () => {
  const [key, upstreamKey] = [await makeKey(), await makeKey()];
  const sshd = await startSshd({ authorized: [upstreamKey] });
  const cwd = tempDir();
  writeFileSync(join(cwd, 'authorized_keys'), key.line);
  writeFileSync(join(cwd, 'upstream_key'), upstreamKey.text);
  writeFileSync(join(cwd, 'known_hosts'), `[127.0.0.1]:${sshd.port} ${sshd.hostKeys[0].line}`);
  const proxy = await example('proxy', [`${sshd.user}@127.0.0.1:${sshd.port}`], cwd);
  const login = { user: 'ana', key };
  expect(await command(proxy, login, 'echo there; exit 5')).toMatchObject({
    code: 5,
    stdout: 'there\n',
  });
  expect(proxy.stdout).toContain('ana: exec "echo there; exit 5"');
  expect((await through(proxy, login, '127.0.0.1:1')).stderr).toContain('prohibited');
});

test('reverse-registry and reverse-host', async () => {
  const [key, machine] = [await makeKey(), await makeKey()];
  const cwd = tempDir();
  writeFileSync(join(cwd, 'authorized_keys'), machine.line);
  writeFileSync(join(cwd, 'machine_key'), machine.text);
  writeFileSync(join(cwd, 'ana.pub'), key.line);
  const registry = await example('reverse-registry', [], cwd);
  const args = [pathOf('reverse-host'), '127.0.0.1', `${registry.port}`];
  const host = start(process.execPath, args, { cwd });
  await expect.poll(() => host.stdout).toMatch(/\nregistered\n$/);
  expect(host.stdout).toContain(machine.line.split(' ')[1]);
  const { stdout } = await runOn('clock.home', registry, { user: 'ana', key }, 'time');
  expect(stdout).toMatch(/^\d{4}-.*Z\n$/);
});

test('hello', async () => {
  const server = await example('hello');
  expect(await command(server, ANA, `say 'two words'`)).toMatchObject({
    code: 5,
    stdout: 'hello ana ["say","two words"]\n',
  });
  expect((await command(server, { ...ANA, password: 'wrong' }, 'say')).code).toBe(255);
});

test('public keys', async () => {
  const [dir, key, restricted] = [tempDir(), await makeKey(), await makeKey()];
  writeFileSync(join(dir, 'authorized_keys'), `# staff\n${key.line}\nno-pty ${restricted.line}\n`);
  const server = await example('public-keys', [], dir);
  expect((await command(server, { user: 'ana', key: [restricted, key] }, 'who')).stdout).toBe(
    `test has ${await fingerprintOf(key)}\n`,
  );
  expect((await command(server, { user: 'ana', key: restricted }, 'who')).code).toBe(255);
});

test('a program on a terminal', async () => {
  const server = await example('pty', ['sh', '-c', 'tty; read line; echo "got $line"']);
  const client = ssh(server, ANA, ['-tt']);
  await expect.poll(() => client.stdout).toMatch(/^\/dev\/pts\/\d+\r\n/);
  client.child.stdin.write('this\r');
  expect(await client.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('this\r\ngot this\r\n'),
  });
  expect((await command(server, ANA, 'top')).stderr).toContain('needs a terminal');
});

test('forwards', async () => {
  const [service, other] = [await echoServer(), await echoServer()];
  const server = await example('forwards', [String(service.port)]);
  expect((await through(server, ANA, `localhost:${service.port}`)).stdout).toBe('ping');
  expect((await through(server, ANA, `localhost:${other.port}`)).stderr).toContain('prohibited');

  const client = ssh(server, ANA, ['-N', '-R', `0:${other.address}`]);
  await expect.poll(() => client.stderr).toContain('Allocated port');
  const port = Number(/Allocated port (\d+)/.exec(client.stderr)[1]);
  expect(`${await exchange(await openSocket(port), 'pong')}`).toBe('pong');
});

test('agent', async () => {
  const [server, key] = [await example('agent'), await makeKey()];
  const forward = [
    '-o',
    `ForwardAgent=${await agentWith(key)}`,
    '-o',
    `IdentityAgent=${await agentWith(key)}`,
  ];
  expect((await command(server, ANA, 'list', forward)).stdout).toBe(
    `${await fingerprintOf(key)}\n`,
  );
  expect((await command(server, ANA, 'list')).stderr).toContain('No agent');
});

test('a server that follows an sshd_config', async () => {
  const [dir, hostKey] = [tempDir(), await makeKey()];
  const [open, shut] = [await echoServer(), await echoServer()];
  const lines = [
    `ListenAddress 127.0.0.1:${await freePort()}`,
    `HostKey ${hostKey.path}`,
    'Match User ana',
    `PermitOpen ${open.address}`,
    'ForceCommand report',
  ];
  writeFileSync(join(dir, 'sshd_config'), lines.join('\n'));
  const server = await example('sshd-config', ['-f', 'sshd_config'], dir);
  expect((await command(server, ANA, 'other')).stdout).toBe('ana would run report\n');
  expect((await through(server, ANA, open.address)).stdout).toBe('ping');
  expect((await through(server, ANA, shut.address)).stderr).toContain('prohibited');
});

test('timeouts', async () => {
  const server = await example('timeouts', ['3000']);
  const client = ssh(server, ANA, ['-T']);
  client.child.stdin.write('hello\n');
  expect(await client.exited).toMatchObject({
    stdout: 'hello\n',
    stderr: expect.stringContaining('idle'),
  });
  expect(await server.stop()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('"ana" is gone'),
  });
});

test('SFTP', async () => {
  const [folder, local, contents] = [tempDir(), tempDir(), randomBytes(1_000_000)];
  writeFileSync(join(local, 'file'), contents);
  const server = await example('sftp', [folder]);
  const copy = (password, from, to) =>
    run('scp', [...SSH_OPTIONS, '-P', String(server.port), from, to], {
      cwd: local,
      env: withPassword(password),
    });

  expect((await copy('secret', 'file', 'ana@127.0.0.1:')).code).toBe(0);
  expect((await copy('guest', 'guest@127.0.0.1:file', 'again')).code).toBe(0);
  expect(readFileSync(join(local, 'again')).equals(contents)).toBe(true);
  expect((await copy('guest', 'file', 'guest@127.0.0.1:')).stderr).toContain('Permission denied');
});

test('a git server', async () => {
  const [repositories, cwd] = [tempDir(), tempDir()];
  const server = await example('git-server', [repositories]);
  const env = { ...withPassword('secret'), GIT_SSH_COMMAND: `ssh ${SSH_OPTIONS.join(' ')}` };
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const git = (...args) => output('git', [...identity, ...args], { cwd, env });
  const url = (name) => `ssh://ana@127.0.0.1:${server.port}/${name}`;

  await git('init', '--bare', '-b', 'main', join(repositories, 'project.git'));
  await git('init', '-b', 'main', 'first');
  await git('-C', 'first', 'commit', '--allow-empty', '-m', 'Begin');
  await git('-C', 'first', 'push', url('project.git'), 'main');
  await git('clone', url('project.git'), 'second');
  expect(await git('-C', 'second', 'log', '--format=%s')).toBe('Begin\n');
  await expect(git('clone', url(`../${cwd}/first/.git`), 'third')).rejects.toThrow(
    'Only git fetch',
  );
});

test('a client through a jump host', async () => {
  const [key, home] = [await makeKey(), tempDir()];
  const hosts = [await startSshd({ authorized: [key] }), await startSshd({ authorized: [key] })];
  const args = [
    pathOf('jump-client'),
    ...hosts.map(({ user, port }) => `${user}@127.0.0.1:${port}`),
    'echo $SSH_CONNECTION; exit 3',
  ];
  const env = { HOME: home, SSH_AUTH_SOCK: await agentWith(key) };
  mkdirSync(join(home, '.ssh'));
  const know = (...known) =>
    writeFileSync(
      join(home, '.ssh/known_hosts'),
      known.map(({ port, hostKeys }) => `[127.0.0.1]:${port} ${hostKeys[0].line}\n`).join(''),
    );

  know(...hosts);
  expect(await run(process.execPath, args, { env })).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(` ${hosts[1].port}\n`),
  });
  know(hosts[0]);
  expect((await run(process.execPath, args, { env })).stderr).toContain('HostKeyError');
});
