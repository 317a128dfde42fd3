import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { sallyport, startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { echoServer, freePort, tcpServer } from '../support/net.ts';
import { sideBySide } from '../support/side-by-side.ts';
import { ssh, through } from '../support/ssh.ts';
import { openTunnel } from '../support/tunnel.ts';
import { asUser, exec, FRONT, passwordUpstream, said, sshdUpstream } from './support.ts';

const sshd = await sshdUpstream();

sideBySide('routes', () => {
  test("ssh-proxy's file and flags work unchanged, and the file is reloaded", async () => {
    const one = await passwordUpstream('one');
    await passwordUpstream('two', { host: '127.0.0.2', port: one.port });
    const [dir, key, health] = [tempDir(), await makeKey(), await freePort()];
    const target = (host) =>
      `target: {host: "${host}", port: ${one.port}, user: ci, insecure: true, hostKey: "", auth: {type: password, password: upstream-secret, keyPath: ""}}`;
    const file = (extra) => `routes:
  - usernameRegex: "(?P<team>red|blue)-(?P<node>[0-9]+)"
    ${target('127.0.0.{{.Named.node}}')}
    auth: [{type: password, password: 0042}]
  - username: red-2
    ${target('127.0.0.1')}
    auth:
      - {type: password, passwordHash: "$2a$04$R1lJ2gkNaoPGdafE.H.16.geQZMJGGt47hbRfY668G3Om53eZ4Wqi", hashType: bcrypt}
      - {type: password, password_hash: ${createHash('sha256').update('digest').digest('hex')}, hash_type: sha256}
      - {type: password, password: ${createHash('sha256').update('misplaced').digest('hex')}, hashType: sha256}
      - {type: key, authorizedKeys: ["${key.line}"]}
  - username: build
    target: {host: 127.0.0.1, port: ${sshd.port}, user: ${sshd.user}, hostKey: "${sshd.target.hostKey}", auth: {type: key, keyPath: ${sshd.key.path}}}
    auth: [{type: password, password: front-secret}]
${extra}`;
    writeFileSync(join(dir, 'config.yaml'), file(''));
    const args = [
      '-host',
      '127.0.0.1',
      '-port',
      '0',
      '-hostkey',
      'hk',
      '-health-port',
      String(health),
      '-log-level',
      'debug',
      '-log-json',
    ];
    const gateway = await startGateway({ dir, config: null, args });
    expect(await (await fetch(`http://127.0.0.1:${health}/ready`)).json()).toEqual({
      status: 'ready',
    });

    expect(await said(gateway, asUser('blue-2', '0042'))).toBe('two ci');
    expect(await said(gateway, asUser('very-red-1x', '0042'))).toBe('one ci');
    for (const login of [
      asUser('red-2', 'digest'),
      asUser('red-2', 'hashed'),
      asUser('red-2', 'misplaced'),
      { user: 'red-2', key },
    ])
      expect(await said(gateway, login)).toBe('one ci');
    // The exact route's refusal is final, and a hash is no password.
    for (const password of ['0042', createHash('sha256').update('digest').digest('hex')])
      expect((await exec(gateway, asUser('red-2', password))).stderr).toContain(
        'Permission denied',
      );
    expect((await gateway.users()).map(({ username }) => username)).toEqual([
      'blue-2',
      'build',
      'red-2',
      'very-red-1x',
    ]);

    const tunnel = await openTunnel(gateway, asUser('build'));
    writeFileSync(
      join(dir, 'config.yaml'),
      file(
        `  - {username: new, ${target('127.0.0.2')}, auth: [{type: password, password: front-secret}]}`,
      ),
    );
    await expect.poll(() => said(gateway, asUser('new'))).toBe('two ci');
    writeFileSync(join(dir, 'config.yaml'), file('  - {username: half'));
    await expect.poll(() => gateway.process.stderr).toContain('reload failed');
    await tunnel.ping();
    writeFileSync(join(dir, 'config.yaml'), 'routes: []');
    expect(await tunnel.ended()).toContain('deleted');
    expect(gateway.process.stderr).not.toMatch(/upstream-secret|front-secret|PRIVATE KEY/);
  });

  test('the user reads what is wrong with the upstream, and never on stdout', async () => {
    const other = await makeKey();
    const silent = await tcpServer(() => {});
    const faults = {
      down: [{ port: await freePort() }, 'is unreachable', 'ECONNREFUSED'],
      silent: [{ port: silent.port, timeout: '200ms' }, 'is unreachable', 'no login within'],
      refusing: [
        { auth: { type: 'key', privateKey: other.text } },
        'refused the login',
        'authentication failed',
      ],
      changed: [
        { hostKey: other.line, insecure: true },
        'another host key',
        'is not the one expected',
      ],
    };
    const port = await freePort();
    faults.looping = [{ port }, 'is unreachable', 'a protected address'];
    const routes = Object.entries(faults).map(([username, [changes]]) => ({
      username,
      target: { ...sshd.target, ...changes },
      auth: FRONT,
      max_connections: 1,
    }));
    const gateway = await startGateway({ config: { routes, listen: `127.0.0.1:${port}` } });
    for (const [user, [, told, logged]] of [...Object.entries(faults), ['down', faults.down]]) {
      const { code, stdout, stderr } = await exec(gateway, asUser(user));
      expect([code, stdout, stderr]).toEqual([255, '', expect.stringContaining(told)]);
      expect(gateway.logs('an upstream failed').at(-1)).toMatchObject({
        user,
        error: expect.stringContaining(logged),
      });
    }
  });

  test('several upstreams share the logins, and stand in for each other', async () => {
    const [a, b] = [await passwordUpstream('a'), await passwordUpstream('b')];
    const { port: _, ...shared } = a.target;
    const upstreams = [
      { port: await freePort() },
      { port: a.port },
      { port: b.port, user: 'other' },
    ];
    const routes = ['round_robin', 'failover'].map((balance) => ({
      username: balance,
      target: { ...shared, upstreams, balance },
      auth: FRONT,
    }));
    const gateway = await startGateway({ config: { routes } });
    const answers = async (user, count) =>
      count > 0 ? [await said(gateway, asUser(user)), ...(await answers(user, count - 1))] : [];
    expect(await answers('round_robin', 4)).toEqual(['a ci', 'b other', 'a ci', 'b other']);
    expect(await answers('failover', 2)).toEqual(['a ci', 'a ci']);
    await a.server.close();
    expect(await answers('failover', 1)).toEqual(['b other']);
  });

  test('secrets come from files and variables, and a new one ends no connection', async () => {
    const dir = tempDir();
    const keyFile = join(dir, 'secret');
    const second = await makeKey();
    writeFileSync(keyFile, sshd.key.text);
    const target = { ...sshd.target, auth: { type: 'key', privateKey: { file: keyFile } } };
    const config = {
      routes: [
        { username: 'ana', target, auth: [{ type: 'password', password: { env: 'FRONT' } }] },
      ],
    };
    await expect(startGateway({ config })).rejects.toThrow(
      'routes[0].auth[0].password: the variable FRONT is not set',
    );
    const gateway = await startGateway({ config, env: { FRONT: 'front-secret' } });
    const tunnel = await openTunnel(gateway, asUser('ana'));
    writeFileSync(keyFile, second.text);
    await expect
      .poll(async () => (await exec(gateway, asUser('ana'), 'true')).stderr)
      .toContain('refused the login');
    await tunnel.ping();
  });

  test("the gateway's own certificate logs in, for the principals that the file names", async () => {
    const dir = tempDir();
    const upstream_ca = { principals: ['test*'] };
    const gateway = await startGateway({ dir, config: { upstream_ca } });
    const authority = readFileSync(join(dir, 'data/upstream_ca_key.pub'), 'utf8');
    expect((await (await gateway.api('/api/v1/server')).json()).upstream_ca).toBe(authority.trim());
    const trusted = join(sshd.home, 'trusted');
    writeFileSync(trusted, authority);
    const trusting = await sshdUpstream({ TrustedUserCAKeys: trusted });
    const target = { ...trusting.target, type: 'upstream', auth: { type: 'certificate' } };
    await gateway.save({ username: 'ana', password: 'front-secret', target });
    await gateway.save({
      username: 'greedy',
      password: 'front-secret',
      target: { ...target, user: 'root' },
    });

    expect((await exec(gateway, asUser('ana'), 'echo in')).stdout).toBe('in\n');
    expect(trusting.process.stderr).toContain('ID ana from 127.0.0.1');
    expect((await exec(gateway, asUser('greedy'))).stderr).toContain(
      'No upstream server could be chosen',
    );
    expect(gateway.logs('login refused')).toMatchObject([
      { cause: 'root is not among the principals of upstream_ca' },
    ]);
  });

  test('rules forbid kinds of channel, and destinations as they are requested', async () => {
    const [open, closed] = [await echoServer(), await echoServer()];
    const [key, restricted] = [await makeKey(), await makeKey()];
    const auth = [{ type: 'key', authorizedKeys: [key.line, `restrict ${restricted.line}`] }];
    const routes = [
      {
        username: 'files',
        target: { ...sshd.target, forbid: ['shell', 'exec', 'local_forward'] },
        auth,
      },
      { username: 'listed', target: sshd.target, auth, allow: [`localhost:${open.port}`] },
    ];
    const gateway = await startGateway({ config: { routes, default_allow: [] } });
    const [files, listed] = [
      { user: 'files', key },
      { user: 'listed', key },
    ];
    expect((await exec(gateway, files, 'true')).stderr).toContain('exec request failed');
    expect((await through(gateway, files, open.address)).stderr).toContain('prohibited');
    expect((await exec(gateway, files, 'sftp', ['-s'])).code).toBe(0);

    expect((await through(gateway, listed, `LOCALHOST:${open.port}`)).stdout).toBe('ping');
    for (const to of [open.address, `localhost:${closed.port}`])
      expect((await through(gateway, listed, to)).stderr).toContain('prohibited');
    expect((await ssh(gateway, listed, ['-N', '-R', `0:${open.address}`]).exited).stderr).toContain(
      'forwarding failed',
    );
    const confined = { user: 'listed', key: restricted };
    expect((await through(gateway, confined, `localhost:${open.port}`)).stderr).toContain(
      'prohibited',
    );
    expect((await exec(gateway, confined, 'tty', ['-tt'])).stderr).toContain(
      'PTY allocation request failed',
    );
  });

  test('check names the line of a mistake, and a clash of names', async () => {
    const cwd = tempDir();
    async function fault(text) {
      writeFileSync(join(cwd, 'config.yaml'), text);
      return (await sallyport(['check'], { cwd })).stderr;
    }
    const route = (host) =>
      `routes:\n  - username: ana\n    auth: []\n    target:\n      host: "${host}"\n      user: u\n      insecure: true\n      auth: {type: password, password: x}\n`;
    expect(await fault(route('{{.Username | lower}}'))).toContain(
      'config.yaml:5:7: routes[0].target.host: cannot use',
    );
    expect(await fault(`${route('h')}users: [{username: ana, password: x}]`)).toContain(
      'config.yaml:2:5: routes[0].username: belongs to a user',
    );
    expect(await fault(route('h'))).toBe('');
  });
});
