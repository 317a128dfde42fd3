// Sessions without a terminal, through an account's menu to real sshd.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { freePort, tcpServer } from '../support/net.ts';
import { run } from '../support/process.ts';
import { command, optionsFor, SSH, ssh, through } from '../support/ssh.ts';
import { until } from '../support/wait.ts';
import { forwardingAgent, startHost } from './support.ts';

let key, host, gateway, agent;
let accounts = 0;

beforeAll(async () => {
  key = await makeKey();
  [host, gateway, agent] = await Promise.all([
    startHost('alpha', [key]),
    startGateway(),
    forwardingAgent(key),
  ]);
});

async function account(hosts, { target = {}, ...fields } = {}) {
  const username = `user${++accounts}`;
  await gateway.save({
    username,
    public_keys: [key.line],
    target: {
      type: 'menu',
      hosts: hosts.map((one) => ({ address: host.address, username: host.user, ...one })),
      ...target,
    },
    ...fields,
  });
  return { user: username, key };
}

async function setHosts({ user }, hosts) {
  const body = JSON.stringify({ target: { type: 'menu', hosts } });
  const headers = { 'Content-Type': 'application/json' };
  const response = await gateway.api(`/api/v1/users/${user}`, { method: 'PATCH', headers, body });
  expect(response.status).toBe(200);
}

test('with one host a command goes straight there, with its input, streams and status', async () => {
  const login = await account([{}]);
  const input = randomBytes(3_000_000);
  const args = [...agent, '-o', 'SetEnv=FROM_CLIENT=yes'];
  const result = await command(
    gateway,
    login,
    'cat; echo $HOST $FROM_CLIENT >&2; exit 5',
    args,
    input,
  );
  expect(result).toMatchObject({ code: 5, stderr: 'alpha yes\n' });
  expect(result.bytes.equals(input)).toBe(true);
  expect(await command(gateway, login, 'cat', agent, 'short')).toMatchObject({
    code: 0,
    stdout: 'short',
  });
  expect((await command(gateway, login, 'echo $HOST', [...agent, '-tt'])).stdout).toBe('alpha\r\n');

  const audited = async () => (await gateway.api(`/api/v1/audit?username=${login.user}`)).text();
  await expect.poll(audited).toContain('exit 5');
  await expect
    .poll(async () => (await gateway.user(login.user)).bytes_up)
    .toBeGreaterThan(input.length);
});

test.each([
  ['scp', ['-O']],
  ['scp over SFTP', []],
])('%s copies a file both ways', async (_, mode) => {
  const [login, dir, bytes] = [await account([{}]), tempDir(), randomBytes(500_000)];
  writeFileSync(join(dir, 'up'), bytes);
  const scp = (...files) =>
    run('scp', ['-S', SSH, '-A', ...mode, ...optionsFor(gateway, login), ...agent, ...files], {
      cwd: dir,
    });
  expect(await scp('up', '127.0.0.1:copy')).toMatchObject({ code: 0, stderr: '' });
  expect(await scp('127.0.0.1:copy', 'down')).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync(join(dir, 'down')).equals(bytes)).toBe(true);
});

test('without a terminal, several hosts are listed and none is entered', async () => {
  const login = await account([{ names: ['db'], description: 'a\x1b[2Jb\nc' }, {}]);
  const { code, stdout, stderr } = await command(gateway, login, 'echo in', agent);
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/\[0\] db +a<1b>\[2Jb<a>c\n +\[1\] 127\.0\.0\.1:\d+\n$/);
  expect(await command(gateway, await account([]), 'true')).toMatchObject({
    code: 1,
    stderr: 'There is no host that you may connect to.\n',
  });
});

test('a failure says which it was, and never on stdout', async () => {
  const silent = await tcpServer(() => {});
  const other = await makeKey();
  const cases = [
    [{ address: `127.0.0.1:${await freePort()}` }, agent, /^db is unreachable\.\n$/],
    [{ address: silent.address }, agent, /^db is unreachable\.\n$/, '200ms'],
    [{ username: 'nobody-here' }, agent, /^db refused the login\./],
    [{}, [], /^db refused the login\. \(ssh -A .*ssh -t /],
    [{ hostKey: other.line }, agent, /^db shows another host key/],
  ];
  for (const [fields, args, message, timeout] of cases) {
    const login = await account([{ names: ['db'], ...fields }], { target: { timeout } });
    const result = await command(gateway, login, 'echo in', args);
    expect(result).toMatchObject({ code: 255, stdout: '', stderr: expect.stringMatching(message) });
  }
  expect(gateway.logs('a host of a menu failed').map(({ fault }) => fault)).toEqual([
    'unreachable',
    'unreachable',
    'refused',
    'refused',
    'host_key',
  ]);
  await until(() => [...silent.sockets].every((socket) => socket.resume().readableEnded));
  expect(await command(gateway, await account([{}]), 'nothing', [...agent, '-s'])).toMatchObject({
    code: 255,
    stdout: '',
    stderr: expect.stringContaining('The subsystem was not started'),
  });
});

test('a host is held to the first key that it showed, unless one is pinned', async () => {
  const login = await account([{}]);
  expect((await command(gateway, login, 'true', agent)).code).toBe(0);
  const path = join(gateway.dir, 'data/known_hosts');
  const entry = (one) => `[127.0.0.1]:${host.port} ${one.line.replace(/ test$/, '')}\n`;
  expect(readFileSync(path, 'utf8')).toBe(entry(host.hostKeys[0]));

  writeFileSync(path, entry(key));
  expect((await command(gateway, login, 'true', agent)).stderr).toContain('another host key');
  const pinned = await account([{ hostKey: host.hostKeys[0].line }]);
  expect((await command(gateway, pinned, 'true', agent)).code).toBe(0);
  writeFileSync(path, '');
});

test('the agent is passed on only where a setting says so, and used only if the key may', async () => {
  const list = async (login) => command(gateway, login, 'ssh-add -L', agent);
  const target = { forwardAgent: true };
  expect((await list(await account([{}]))).code).toBe(2);
  expect((await list(await account([{}], { target }))).stdout).toBe(`${key.line}\n`);
  expect((await list(await account([{ forwardAgent: false }], { target }))).code).toBe(2);
  const restricted = await account([{}], {
    target,
    public_keys: [`no-agent-forwarding ${key.line}`],
  });
  expect((await list(restricted)).stderr).toContain('refused the login');
});

test('a target can forbid commands and jumps, and leave the shell', async () => {
  const login = await account([{}], { target: { forbid: ['exec', 'local_forward'] } });
  expect((await command(gateway, login, 'true', agent)).stderr).toContain('exec request failed');
  expect((await through(gateway, login, host.address)).stderr).toContain('prohibited');
  expect((await ssh(gateway, login, agent, { input: 'exit 4\n' }).exited).code).toBe(4);
});

test('a new host ends nothing, and taking one away ends its sessions', async () => {
  const login = await account([{ names: ['db'] }]);
  const client = ssh(gateway, login, agent, { command: ['cat'] });
  async function expectEcho(text) {
    client.child.stdin.write(text);
    await expect.poll(() => client.stdout).toContain(text);
  }
  const { hosts } = (await gateway.user(login.user)).target;
  await expectEcho('one');
  await setHosts(login, [...hosts, { address: '127.0.0.1:1' }]);
  await expectEcho('two');
  await setHosts(login, [{ address: '127.0.0.1:1' }]);
  expect(await client.exited).toMatchObject({
    code: 255,
    stderr: expect.stringContaining('The connection to db was lost.'),
  });
});

test('taking the agent away from a host ends the sessions that have it', async () => {
  const login = await account([{ forwardAgent: true }]);
  const client = ssh(gateway, login, agent, { command: ['echo ready; cat'] });
  await until(() => client.stdout.includes('ready'));
  await setHosts(login, [{ address: host.address, username: host.user }]);
  await until(() => !client.isRunning);
  expect((await client.exited).code).toBe(255);
});

test('a key that is pinned while the menu is open holds for the choice', async () => {
  const login = await account([{}, { address: '127.0.0.1:1' }]);
  const client = ssh(gateway, login, [...agent, '-tt'], { command: ['echo entered'] });
  await until(() => client.stderr.includes('Host: '));
  await setHosts(login, [{ address: host.address, username: host.user, hostKey: key.line }]);
  client.child.stdin.write('0\r');
  expect(await client.exited).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('shows another host key'),
  });
});

test('a client that vanishes takes its onward connection along', async () => {
  const own = await startHost('beta', [key]);
  const client = ssh(gateway, await account([{ address: own.address }]), agent, {
    command: ['echo in; cat'],
  });
  await until(() => client.stdout.includes('in'));
  await client.stop('SIGKILL');
  await expect.poll(() => own.process.stderr).toContain('Disconnected from user');
});

test('the API refuses hosts that could not be used', async () => {
  for (const [one, field] of [
    [{ address: 'db:0' }, 'address'],
    [{ address: 'a b:22' }, 'address'],
    [{ address: 'db', hostKey: 'nonsense' }, 'hostKey'],
    [{ address: 'db', hostKey: { knownHosts: 'known_hosts' } }, 'hostKey'],
    [{ address: 'db', users: ['ana'] }, 'users'],
  ]) {
    const response = await gateway.post({
      username: 'bad',
      password: 'x',
      target: { type: 'menu', hosts: [one] },
    });
    expect([response.status, await response.text()]).toEqual([
      400,
      expect.stringContaining(`hosts[0].${field}`),
    ]);
  }
});
