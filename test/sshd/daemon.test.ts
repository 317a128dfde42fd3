import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { connect } from '../../src/index.ts';
import { agentWith } from '../support/agent.ts';
import { certify, saved, trusting } from '../support/certificates.ts';
import { cleanUp } from '../support/cleanup.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, exchange, freePort, isListening, tcpServer } from '../support/net.ts';
import { run, start } from '../support/process.ts';
import { command, ssh } from '../support/ssh.ts';
import { until } from '../support/wait.ts';
import { daemonFiles, EXECUTABLE, startDaemon } from './support.ts';

const SALLYPORT = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const runWith = (files, ...args) => run(EXECUTABLE, ['-f', files.config, ...args], files.options);
const greets = async (server, login = server.login) =>
  (await command(server, login, 'echo hello')).stdout === 'hello\n';

async function openEcho(daemon) {
  const client = ssh(daemon, daemon.login, [], { command: ['cat'] });
  const echoes = async (text) => {
    client.child.stdin.write(text);
    await until(() => client.stdout.endsWith(text));
  };
  await echoes('open');
  return { client, echoes };
}

test('-T -C applies Match with the groups of the system, and -G needs no host key', async () => {
  const files = await daemonFiles(['Match Group testers Address 10.0.0.0/8', 'MaxSessions 3']);
  const sessions = async (...args) =>
    /^maxsessions (\d+)/m.exec((await runWith(files, ...args)).stdout)?.[1];
  expect(await sessions('-T', '-C', 'user=tester,addr=10.1.1.1')).toBe('3');
  expect(await sessions('-T', '-C', 'user=other,addr=10.1.1.1')).toBe('10');
  rmSync(files.hostKey.path);
  expect([await sessions('-G', '-o', 'MaxSessions=4'), await sessions('-T')]).toEqual([
    '4',
    undefined,
  ]);
});

test('a start that fails says why, though the log goes elsewhere, and leaves no pid file', async () => {
  const files = await daemonFiles(['MaxSessions many']);
  const failure = (text) => ({ code: 255, stderr: expect.stringContaining(text) });
  expect(await runWith(files)).toMatchObject(failure(`${files.config}`));
  files.configure([`ListenAddress ${(await tcpServer(() => {})).address}`]);
  expect(await runWith(files, '-E', join(files.home, 'log'))).toMatchObject({
    code: 255,
    stderr: expect.stringMatching(/^Cannot bind any address\..*EADDRINUSE/),
  });
  expect(await runWith(files, '-t', '-o', 'RDomain=red')).toMatchObject(failure('RDomain'));
  chmodSync(files.hostKey.path, 0o644);
  expect(await runWith(files, '-t')).toMatchObject(failure('permissions 644 are too open'));
  expect(existsSync(files.pidFile)).toBe(false);
});

test('"sallyport sshd" is the same program, and warns once of what it ignores', async () => {
  const files = await daemonFiles(['KerberosAuthentication yes', 'GSSAPIAuthentication yes']);
  const { code, stderr } = await run(SALLYPORT, ['sshd', '-tf', files.config]);
  expect([code, stderr.match(/Kerberos|GSSAPI/g)]).toEqual([0, ['Kerberos', 'GSSAPI']]);
  expect(await run(SALLYPORT, ['sshd', '-x'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('usage'),
  });
});

test('in the background: SIGHUP reloads, a bad config changes nothing, and sessions outlive a restart', async () => {
  const files = await daemonFiles();
  const log = join(files.home, 'log');
  const logged = () => (existsSync(log) ? readFileSync(log, 'utf8') : '');
  const pid = () => Number(readFileSync(files.pidFile, 'utf8'));
  cleanUp(() => existsSync(files.pidFile) && process.kill(pid()));
  expect(await runWith(files, '-E', log)).toMatchObject({ code: 0, stderr: '' });
  const session = await openEcho(files);

  const moved = { ...files, port: await freePort() };
  files.configure([`ListenAddress 127.0.0.1:${moved.port}`]);
  renameSync(log, `${log}.1`);
  process.kill(pid(), 'SIGHUP');
  await expect.poll(logged).toContain(`Server listening on 127.0.0.1 port ${moved.port}.`);
  expect(await isListening(files.port)).toBe(false);

  const good = readFileSync(files.config);
  files.configure(['DenyUsers tester', 'Nonsense']);
  process.kill(pid(), 'SIGHUP');
  await expect.poll(logged).toMatch(/last good configuration stays.*Nonsense/i);
  expect(await greets(moved)).toBe(true);

  writeFileSync(files.config, good);
  process.kill(pid());
  await until(() => !existsSync(files.pidFile));
  expect(await runWith(files, '-E', log)).toMatchObject({ code: 0 });
  expect(await greets(moved)).toBe(true);
  await session.echoes('still here');
});

test('in the foreground it exits 0 at SIGTERM, and nothing of it stays after its last connection', async () => {
  const daemon = await startDaemon();
  const session = await openEcho(daemon);
  daemon.process.child.kill();
  expect(await once(daemon.process.child, 'exit')).toEqual([0, null]);
  await session.echoes('still here');
  session.client.child.stdin.end();
  // Its stderr closes only with the last process that holds it.
  expect((await daemon.process.exited).stderr).toMatch(
    /Disconnected from user tester 127.0.0.1 port \d+\n$/,
  );
});

test('a thousand forwards open at once, and signals do not pile up behind a stopped deputy', async () => {
  const [daemon, echo] = [await startDaemon(), await echoServer()];
  const client = await connect({
    host: '127.0.0.1',
    port: daemon.port,
    user: 'tester',
    keys: [daemon.login.key.text],
    hostKey: daemon.hostKey.line,
  });
  cleanUp(() => client.close());
  const echoed = async (_, index) =>
    `${await exchange(await client.dial({ host: '127.0.0.1', port: echo.port }), `${index}`)}`;
  const answers = await Promise.all(Array.from({ length: 1000 }, echoed));
  expect(answers).toEqual(answers.map((_, index) => `${index}`));

  const remote = await client.exec('trap "" USR1; echo $PPID; cat');
  const deputy = Number(await once(remote, 'data'));
  process.kill(deputy, 'SIGSTOP');
  for (let round = 0; round < 20; round++) {
    for (let count = 0; count < 500; count++) remote.kill('SIGUSR1');
    await remote.request('sync');
  }
  const dialling = echoed(undefined, 'served');
  await client.request('sync');
  process.kill(deputy, 'SIGCONT');
  expect(await dialling).toBe('served');
});

test('megabytes pass whole in all three directions, through a slow reader and across rekeys', async () => {
  const [daemon, input] = [
    await startDaemon({ lines: ['RekeyLimit 4M'] }),
    randomBytes(24_000_000),
  ];
  const script = '{ tee /dev/fd/3 | sha256sum >&2; } 3>&1 | { sleep 0.2; cat; }; exit 7';
  const { code, bytes, stderr } = await command(daemon, daemon.login, script, [], input);
  expect([code, bytes.equals(input)]).toEqual([7, true]);
  expect(stderr).toBe(`${createHash('sha256').update(input).digest('hex')}  -\n`);
  // A command that takes none of its input does not hold the client up.
  expect(await command(daemon, daemon.login, 'exec <&-; echo deaf', [], input)).toMatchObject({
    code: 0,
    stdout: 'deaf\n',
  });
});

test('-d serves one connection and exits', async () => {
  const daemon = await startDaemon({ args: ['-d'] });
  expect(await greets(daemon)).toBe(true);
  expect(await daemon.process.exited).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Accepted publickey for tester'),
  });
});

test('-i serves a socket, as from inetd, and a pair of pipes', async () => {
  const files = await daemonFiles();
  const args = ['-i', '-f', files.config];
  const inetd = createServer({ pauseOnConnect: true }, (socket) => {
    spawn(EXECUTABLE, args, {
      env: { ...process.env, ...files.options.env },
      stdio: [socket, socket, socket],
    });
    socket.destroy();
  });
  await once(inetd.listen(files.port, '127.0.0.1'), 'listening');
  cleanUp(() => inetd.close());
  const ends = async (...options) =>
    (await command(files, files.login, 'echo $SSH_CONNECTION', options)).stdout;
  expect(await ends()).toMatch(new RegExp(`^127.0.0.1 \\d+ 127.0.0.1 ${files.port}\n`));
  const variables = Object.entries(files.options.env).map((entry) => entry.join('='));
  expect(
    await ends('-o', `ProxyCommand=env ${[...variables, EXECUTABLE, ...args].join(' ')}`),
  ).toBe('UNKNOWN 65535 UNKNOWN 65535\n');
});

test('a host key may be in an agent, and have a certificate', async () => {
  const [authority, key] = [await makeKey(), await makeKey('ecdsa')];
  const { certificate } = await certify(authority, key, 'gate.test', '-h');
  const daemon = await startDaemon({
    lines: [
      `HostKey ${saved(key.line)}`,
      `HostCertificate ${saved(certificate)}`,
      'HostKeyAgent SSH_AUTH_SOCK',
    ],
    env: { SSH_AUTH_SOCK: await agentWith(key) },
  });
  const args = trusting(`@cert-authority gate.test ${authority.line}`);
  expect((await command(daemon, daemon.login, 'echo hello', args)).stdout).toBe('hello\n');
});

test('it tells systemd when it is ready', async () => {
  const files = await daemonFiles();
  const path = join(files.home, 'notify');
  const script = `import socket\ns = socket.socket(1, 2)\ns.bind("${path}")\nprint(s.recv(99).decode())`;
  const systemd = start('/usr/bin/python3', ['-c', script]);
  await until(() => existsSync(path));
  start(EXECUTABLE, ['-D', '-e', '-f', files.config], { env: { NOTIFY_SOCKET: path } });
  expect((await systemd.exited).stdout).toBe('READY=1\n');
  expect(await isListening(files.port)).toBe(true);
});
