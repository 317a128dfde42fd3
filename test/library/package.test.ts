// The package as a user gets it. These tests need the npm registry.
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { startDaemon } from '../sshd/support.ts';
import { tempDir } from '../support/cleanup.ts';
import { startGateway } from '../support/gateway.ts';
import { output, run, start } from '../support/process.ts';
import { command, ssh } from '../support/ssh.ts';
import { until } from '../support/wait.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const INSTALL_TIMEOUT_MS = 480_000;

/** With the user's registry settings, but without what the running `npm test` says about its project. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
  ),
);
const NO_COMPILER = { CC: 'false', CXX: 'false' };
const npm = (cwd, ...args) =>
  output('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], {
    cwd,
    env: { ...env, ...NO_COMPILER },
  });

async function projectWith(specifier) {
  const dir = tempDir();
  writeFileSync(join(dir, 'package.json'), '{ "type": "module" }');
  await npm(dir, 'install', specifier);
  cpSync(join(ROOT, 'examples'), join(dir, 'examples'), { recursive: true });
  return dir;
}

async function expectHelloToWork(cwd) {
  const server = start(process.execPath, ['examples/hello.js'], { cwd, env: { PORT: '0' } });
  await until(() => server.stdout.includes('\n') || !server.isRunning);
  const port = Number(/\d+/.exec(server.stdout) ?? expect.unreachable(server.stderr));
  const client = ssh({ port }, { user: 'ana', password: 'secret' }, [], { command: ['a "b c"'] });
  expect(await client.exited).toMatchObject({ code: 5, stdout: 'hello ana ["a","b c"]\n' });
}

async function expectGatewayToWork(project, name) {
  const gateway = await startGateway({ executable: join(project, 'node_modules/.bin', name) });
  await gateway.save({ username: 'ana', password: 'secret' });
  const page = await (await fetch(gateway.url)).text();
  const script = await fetch(new URL(/src="([^"]+\.js)"/.exec(page)[1], gateway.url));
  expect([script.status, await script.text()]).toEqual([
    200,
    expect.stringContaining('New account'),
  ]);
}

async function packed() {
  const dir = tempDir();
  return join(dir, (await npm(ROOT, 'pack', '--silent', '--pack-destination', dir)).trim());
}

/** A repository of the files as they are now, committed or not. */
async function committed() {
  const repository = tempDir();
  const files = await output(
    'git',
    ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
    { cwd: ROOT, env },
  );
  for (const file of files.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  const git = (...args) =>
    output('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], {
      cwd: repository,
    });
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'Everything');
  return `git+file://${repository}`;
}

let project, fromGit;
beforeAll(async () => {
  [project, fromGit] = await Promise.all([
    packed().then(projectWith),
    committed().then(projectWith),
  ]);
}, INSTALL_TIMEOUT_MS);

describe('from the tarball', () => {
  test('the first example runs', () => expectHelloToWork(project));

  test('the gateway runs with its panel', () => expectGatewayToWork(project, 'sallyport'));

  test('sallyport-sshd serves a login', async () => {
    const daemon = await startDaemon({
      executable: join(project, 'node_modules/.bin/sallyport-sshd'),
    });
    expect(await command(daemon, daemon.login, 'echo $USER')).toMatchObject({ stdout: 'tester\n' });
  });

  test('the examples and the code in the manual pass a strict type check, and a mistake does not', async () => {
    const manual = [
      'README.md',
      'docs/library.md',
      'docs/menu.md',
      'docs/proxy.md',
      'docs/reverse-hosts.md',
      'docs/shell.md',
      'docs/sshd-library.md',
    ]
      .map((name) => readFileSync(join(ROOT, name), 'utf8'))
      .join('');
    const blocks = [...manual.matchAll(/^```[jt]s\n(.*?)^```/gms)];
    expect(blocks.length).toBeGreaterThan(5);
    for (const [index, [, code]] of blocks.entries())
      writeFileSync(join(project, `examples/manual-${index}.ts`), code);
    const compilerOptions = {
      strict: true,
      checkJs: true,
      noEmit: true,
      module: 'nodenext',
      target: 'es2022',
    };
    writeFileSync(
      join(project, 'tsconfig.json'),
      JSON.stringify({ compilerOptions, include: ['examples'] }),
    );
    const check = () => run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd: project });
    expect(await check()).toMatchObject({ code: 0, stdout: '' });

    const mistake =
      "import { createServer } from 'sallyport';\ncreateServer({}, (session) => session.on('resize', ({ width }) => width));";
    writeFileSync(join(project, 'examples/mistake.ts'), mistake);
    expect((await check()).stdout).toContain('mistake.ts(2');
  });

  test('importing the library loads no database or web code', async () => {
    const hook =
      'export const load = (url, context, next) => (process._rawDebug(url), next(url, context));';
    const script = `(await import('node:module')).register('data:text/javascript,${hook}');
      (await import('sallyport')).createServer({ dangerouslyAllowAnyone: true });
      console.error(Object.keys((await import('node:module')).createRequire(process.cwd() + '/').cache).join('\\n'));`;
    const { stderr } = await run(process.execPath, ['--input-type=module', '-e', script], {
      cwd: project,
    });
    const found = (pattern) =>
      [...new Set([...stderr.matchAll(pattern)].map(([, name]) => name))].sort();
    expect(found(/sallyport\/dist\/(\w+)\//g)).toEqual([
      'client',
      'containers',
      'process',
      'protocol',
      'proxy',
      'reverse',
      'server',
    ]);
    const packages = found(/node_modules\/(?!.*node_modules)([^/]+)/g);
    expect(packages).toEqual([
      '@koromix',
      '@noble',
      'bcrypt-pbkdf',
      'ipaddr.js',
      'koffi',
      'nanotar',
      'sallyport',
      'tweetnacl',
    ]);
  });

  test('the exported names are these, and nothing deeper can be imported', async () => {
    const evaluate = (code) =>
      run(process.execPath, ['--input-type=module', '-e', code], { cwd: project });
    const { stdout } = await evaluate(
      "console.log(Object.keys(await import('sallyport')).join(' '))",
    );
    expect(stdout.trim().split(' ')).toEqual([
      ...[
        'AuthenticationError',
        'ChannelClosedError',
        'ChannelOpenError',
        'ContainerError',
        'DisconnectError',
        'HostKeyError',
        'KeyError',
        'NegotiationError',
        'RefusedError',
        'TimeoutError',
        'UpstreamError',
      ],
      ...[
        'agentKeys',
        'connect',
        'containerHandlers',
        'createMenu',
        'createProxy',
        'createReverseRegistry',
        'createServer',
        'formatPrivateKey',
        'generateKey',
        'loadHostKey',
        'localFolder',
        'parseAuthorizedKeys',
      ],
      ...[
        'parseCertificate',
        'parsePrivateKey',
        'parsePublicKey',
        'parseRevocationList',
        'promptChallenge',
        'promptHidden',
        'promptLine',
        'runCommand',
        'serveReverse',
        'serveSftp',
        'signCertificate',
      ],
    ]);
    const sshd = await evaluate(
      "console.log(Object.keys(await import('sallyport/sshd')).join(' '))",
    );
    expect(sshd.stdout.trim()).toBe(
      'DEFAULT_ALGORITHMS LoginRefused SUPPORTED_ALGORITHMS SshdConfigError SshdUsageError ' +
        'authorizedKeys createSshd dialAsUser executeAsUser expandTokens formatSshdOptions ' +
        'hostKeyFiles launchAsUser loginSessions parseSshdArguments parseSshdConfig readSshdConfig ' +
        'resolveAlgorithms systemAccounts systemForwarders systemHandlers systemPasswords trustedHosts',
    );
    expect((await evaluate("await import('sallyport/dist/server/server.js')")).stderr).toContain(
      'ERR_PACKAGE_PATH_NOT_EXPORTED',
    );
  });
});

test('it installs from a git URL', async () => {
  await expectHelloToWork(fromGit);
  await expectGatewayToWork(fromGit, 'sshpanel');
});
