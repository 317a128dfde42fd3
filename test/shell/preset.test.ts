// `sallyport shell`, with stock clients.
import { createPrivateKey, createPublicKey, randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../src/index.ts';
import { cleanUp, tempDir } from '../support/cleanup.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, exchange, freePort, openSocket } from '../support/net.ts';
import { output, run } from '../support/process.ts';
import { command, optionsFor, ssh, through } from '../support/ssh.ts';
import { expectFullScreenEditing, isRunning } from './support.ts';

const [key, stranger, forced, echo, unlisted, port] = await Promise.all([
  ...[makeKey(), makeKey(), makeKey()],
  ...[echoServer(), echoServer(), freePort()],
]);
const home = tempDir();
const keysFile = join(home, '.ssh/authorized_keys');
mkdirSync(join(home, '.ssh'));
writeFileSync(keysFile, `command="true" ${forced.line}\n${key.line}\n`);

const startShell = (args, env = {}, dir = tempDir()) =>
  startGateway({
    dir,
    config: null,
    args: ['shell', '-port', '127.0.0.1:0', '-hostkey', join(home, 'host'), ...args],
    env: { HOME: home, ADMIN_HTTP_ADDR: '', SECRET_KEY: 's'.repeat(32), ...env },
  });
const server = await startShell(['-L', echo.address, `-R=localhost:${port}`]);
const login = { user: 'anyone', key };

test('listed keys log in under any name, and nothing else listens', async () => {
  const script = 'cat; echo out; echo err >&2; exit 5';
  expect(await command(server, login, script, [], 'in ')).toMatchObject({
    code: 5,
    stdout: 'in out\n',
    stderr: 'err\n',
  });
  for (const other of [stranger, forced])
    expect((await command(server, { ...login, key: other }, 'true')).stderr).toContain(
      'Permission denied (publickey)',
    );
  await expect.poll(() => server.logs('login failed')[0]?.reason).toBe('unknown key');
  expect(server.logs('configuration')[0].warning).toMatch(
    /authorized_keys:1: the option "command"/,
  );
  expect(server.url).toBeUndefined();
});

test('a shell that may restrict gets SFTP only on request', async () => {
  const listing = async (...args) => {
    const options = optionsFor(await startShell(['-shell', '/bin/rbash', ...args]), login);
    return run('sftp', [...options, '-b', '-', '127.0.0.1'], { input: 'ls' });
  };
  expect((await listing()).stderr).toContain('subsystem request failed');
  expect((await listing('-sftp')).code).toBe(0);
});

test('the child has none of our variables or descriptors', async () => {
  const { stdout } = await command(server, login, 'env; ls /proc/$$/fd; true', [
    '-o',
    'SetEnv=LC_X=1 LD_PRELOAD=x',
  ]);
  expect(stdout).not.toMatch(/SECRET_KEY|ADMIN_TOKEN|LD_PRELOAD/);
  expect(stdout).toContain('LC_X=1\n');
  expect(stdout.match(/^\d+$/gm)).toEqual(['0', '1', '2']);
});

test('a full-screen program follows the terminal', () =>
  expectFullScreenEditing(server, login, join(tempDir(), 'text')));

test('a signal reaches the command, and a disconnect hangs up all that it started', async () => {
  const hostKey = () => true;
  const client = await connect({
    host: '127.0.0.1',
    port: server.port,
    user: 'x',
    keys: [key.text],
    hostKey,
  });
  cleanUp(() => client.close());
  const sleeper = await client.exec('exec sleep 600');
  sleeper.kill('SIGTERM');
  expect(await sleeper.exited).toMatchObject({ signal: 'SIGTERM' });

  const session = ssh(server, login, [], { command: ['sleep 600 & echo $! $$; wait'] });
  await expect.poll(() => session.stdout).toContain('\n');
  const pids = session.stdout.trim().split(' ');
  expect(pids.filter(isRunning)).toHaveLength(2);
  await session.stop('SIGKILL');
  await expect.poll(() => pids.filter(isRunning)).toEqual([]);
});

test('SFTP starts where commands do, and reaches the rest', async () => {
  const [local, bytes] = [join(tempDir(), 'file'), randomBytes(3 << 20)];
  writeFileSync(local, bytes);
  const batch = `put ${local} up\nln -s up link\nget link ${local}.back\nput ${local} ${local}.far\n`;
  await output('sftp', [...optionsFor(server, login), '-b', '-', '127.0.0.1'], { input: batch });
  for (const path of [join(server.dir, 'up'), `${local}.back`, `${local}.far`])
    expect(readFileSync(path).equals(bytes), path).toBe(true);
});

test('only the listed forwards pass', async () => {
  expect((await through(server, login, echo.address)).stdout).toBe('ping');
  expect((await through(server, login, unlisted.address)).stderr).toContain('prohibited');
  const refused = await ssh(server, login, ['-N', '-R', `${await freePort()}:${echo.address}`])
    .exited;
  expect(refused.stderr).toContain('remote port forwarding failed');
  ssh(server, login, ['-N', '-R', `${port}:${echo.address}`]);
  await expect
    .poll(async () => String(await exchange(await openSocket(port), 'back')))
    .toBe('back');
});

test('a key that is added works, and ends no session', async () => {
  const session = ssh(server, login, [], { command: ['cat'] });
  session.child.stdin.write('a');
  await expect.poll(() => session.stdout).toBe('a');
  const added = await makeKey();
  appendFileSync(keysFile, added.line);
  await expect
    .poll(async () => (await command(server, { ...login, key: added }, 'true')).code)
    .toBe(0);
  session.child.stdin.end('b');
  expect(await session.exited).toMatchObject({ code: 0, stdout: 'ab' });
});

test('the host keys are in proxyssh’s two formats', async () => {
  const [rsa, seedFile] = ['rsa', 'ed25519'].map((kind) =>
    readFileSync(join(home, `host_${kind}`), 'utf8'),
  );
  expect(rsa).toMatch(/^-----BEGIN RSA PRIVATE KEY-----/);
  expect(statSync(join(home, 'host_ed25519')).mode & 0o777).toBe(0o600);
  const [, seed] = /^-----BEGIN PRIVATE KEY-----\n(.{44})\n-----END/.exec(seedFile);
  // PKCS #8 around the seed (RFC 8410 §7).
  const der = Buffer.concat([
    Buffer.from('302e020100300506032b657004220420', 'hex'),
    Buffer.from(seed, 'base64'),
  ]);
  const { x } = createPublicKey(
    createPrivateKey({ key: der, format: 'der', type: 'pkcs8' }),
  ).export({
    format: 'jwk',
  });
  const { stdout } = await run('ssh-keyscan', [
    '-p',
    `${server.port}`,
    '-t',
    'ed25519,rsa',
    '127.0.0.1',
  ]);
  const shown = Buffer.from(/ssh-ed25519 (\S+)/.exec(stdout)[1], 'base64');
  expect(shown.subarray(-32).toString('base64url')).toBe(x);
  expect(stdout).toContain(
    (await output('ssh-keygen', ['-y', '-f', join(home, 'host_rsa')])).trim(),
  );
});

test('--unsafe lets anyone in, a missing shell exits 255, and idleness ends a connection', async () => {
  const open = await startShell(['-unsafe', '-shell', '/no/shell', '-timeout', '2s'], {
    ADMIN_HTTP_ADDR: '127.0.0.1:0',
  });
  expect(await command(open, { user: 'x' }, 'true')).toMatchObject({
    code: 255,
    stderr: 'cannot start the command (ENOENT)\n',
  });
  const idle = await ssh(open, { user: 'x' }, ['-N', '-o', 'ServerAliveInterval=1']).exited;
  expect(idle.stderr).toContain('idle for too long');
  expect(await open.users()).toMatchObject([{ username: '(shell)', is_read_only: true }]);
});

test.each([
  [[], /there is no .*authorized_keys; .*--unsafe/],
  [['-unsafe', '-L', '8080'], /-L: must be HOST:PORT/],
  [['-unsafe', '-timeout', '5'], /--timeout: must be a time/],
])('it does not start with %j', async (args, message) => {
  const cwd = tempDir();
  expect(
    await sallyport(['shell', '-port', '127.0.0.1:0', ...args], { cwd, env: { HOME: cwd } }),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
