import { beforeAll, describe, expect, test } from 'vitest';
import { until } from '../../support/wait.ts';
import { EXPIRED_ACCOUNT, EXPIRED_PASSWORD, NO_PASSWORD, PASSWORD } from './support/accounts.ts';
import {
  admitted,
  connect,
  getsIn,
  options,
  outputOf,
  sftp,
  ssh,
  startSsh,
  startSshd,
} from './support/daemon.ts';
import { boot, exists, isAlive, isRoot, read, sh, write, writeForNow } from './support/machine.ts';

/** Of address space, as the manual promises. Newer Nodes reserve more. */
const LEAST_KIB = Number.parseInt(process.versions.node, 10) < 24 ? 1_000_000 : 1_500_000;

const EMPTY_ALLOWED = 23;
const TWO_FACTORS = 24;

const CONFIG = `UsePAM yes
Port 22
Port ${EMPTY_ALLOWED}
Port ${TWO_FACTORS}
Subsystem sftp internal-sftp
Match LocalPort ${EMPTY_ALLOWED}
  PermitEmptyPasswords yes
Match LocalPort ${TWO_FACTORS}
  AuthenticationMethods publickey,password
Match User slow
  PAMServiceName slow
Match User homeless
  PAMServiceName homeless
Match User unlucky
  PAMServiceName unlucky`;

const STACK = `auth required pam_unix.so nullok nodelay
auth optional pam_group.so
account required pam_nologin.so
account required pam_unix.so
session required pam_env.so
session required pam_limits.so
session required pam_umask.so umask=027
session required pam_exec.so /srv/note
`;

const FILES = {
  '/etc/pam.d/sshd': STACK,
  '/etc/pam.d/slow': `auth required pam_exec.so /srv/wait\n${STACK}`,
  '/etc/pam.d/unlucky': `${STACK}session required pam_deny.so\n`,
  '/etc/pam.d/homeless': `${STACK}session required pam_mkhomedir.so\n`,
  '/etc/pam.d/passwd': 'password required pam_unix.so sha512\n',
  '/etc/environment': 'FROM_PAM=yes\n',
  '/etc/security/group.conf': 'sshd;*;alice;Al0000-2400;granted\n',
  '/etc/security/limits.conf': `alice soft nofile 300\nalice hard nofile 400\nalice - nproc 200\nfrugal - as ${LEAST_KIB}\nfrugal - nproc 20\n`,
  '/srv/note': `#!/bin/sh
echo $PAM_TYPE $PAM_RHOST $PAM_TTY $(/bin/id -u) >>/run/notes-$PAM_USER
echo $PPID >/run/keeper-$PAM_USER\n`,
  '/srv/wait': '#!/bin/sh\necho $PPID >/run/waiting\nread line </run/go\n',
};

const by = (method: string, password = PASSWORD) => ({
  password,
  args: options(`PreferredAuthentications=${method}`),
});

const OPENED_AND_CLOSED = 'open_session 127.0.0.1 ssh 0\nclose_session 127.0.0.1 ssh 0\n';

describe.runIf(isRoot)('with PAM', () => {
  let daemon;

  beforeAll(async () => {
    await boot({
      alice: { groups: ['staff'] },
      bob: { groups: ['granted'] },
      empty: NO_PASSWORD,
      expired: EXPIRED_ACCOUNT,
      stale: EXPIRED_PASSWORD,
      counted: {},
      dropped: {},
      homeless: {},
      orphan: {},
      frugal: {},
      hasty: {},
      restricted: {},
      slow: {},
      unlucky: {},
    });
    for (const [path, text] of Object.entries(FILES)) await write(path, text, { mode: '755' });
    daemon = await startSshd(CONFIG);
  });

  describe.each(['password', 'keyboard-interactive'])('%s', (method) => {
    test('takes the right password, but not for root or an unknown user', async () => {
      expect(await admitted(['alice', 'root', 'nobody'], by(method))).toEqual(['alice']);
      await expect.poll(() => daemon.stderr).toMatch(RegExp(`Accepted ${method}(/pam)? for alice`));
    });

    test('refuses a wrong one, and notes that in btmp', async () => {
      await sh(': >/var/log/btmp');
      expect(await getsIn('alice', by(method, 'wrong'))).toBe(false);
      expect(await sh('utmpdump /var/log/btmp')).toMatch(
        /^\[6\] .*\[alice *\] \[ssh:notty *\] \[127\.0\.0\.1 *\] \[127\.0\.0\.1 *\].*\n$/,
      );
    });

    test('takes an empty one only with PermitEmptyPasswords', async () => {
      expect(await getsIn('empty', by(method, ''))).toBe(false);
      const call = { ...by(method, ''), port: EMPTY_ALLOWED };
      expect(await admitted(['empty', 'alice'], call)).toEqual(['empty']);
    });
  });

  test("a key's restrictions hold after a password as the second factor", async () => {
    await sh(`sed -i 's/^/restrict,command="echo forced; tty" /' ~restricted/.ssh/authorized_keys`);
    const [port, key] = [TWO_FACTORS, '/root/key'];
    expect(await getsIn('restricted', { port })).toBe(false);
    expect(await getsIn('restricted', { port, password: PASSWORD })).toBe(false);
    const login = await connect('restricted', { port, key, password: PASSWORD });
    expect((await ssh('restricted', 'id', login.shared('-tt'))).stdout).toBe('forced\nnot a tty\n');
    expect(await login.forward('-R', '5000:localhost:22')).toBe(false);
  });

  test('an expired account is refused, even with a key', async () => {
    const { code, stderr } = await ssh('expired', 'true');
    expect([code, stderr]).toEqual([255, expect.stringContaining('Your account has expired')]);
    expect(await exists('/run/notes-expired')).toBe(false);
  });

  test('pam_nologin keeps out all but root, and says why', async () => {
    await writeForNow('/run/nologin', 'Back at noon\n');
    const { code, stderr } = await ssh('alice', 'true');
    expect([code, stderr]).toEqual([255, expect.stringContaining('Back at noon')]);
    expect(await getsIn('root')).toBe(true);
  });

  test('an expired password allows nothing but to change it on a terminal', async () => {
    const login = await connect('stale', by('password'));
    expect(await ssh('stale', 'echo ran', login.shared())).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('no TTY available'),
    });
    expect((await sftp('stale', ['pwd'], login.shared())).stdout).toBe('');
    expect(await login.forward('-R', '5001:localhost:22')).toBe(false);
    expect(await login.forward('-R', '/tmp/stale:localhost:22')).toBe(false);
    expect((await ssh('stale', '', login.shared('-W', 'localhost:22'))).stdout).toBe('');

    const changing = startSsh('stale', 'echo ran', login.shared('-tt'));
    const fresh = 'a Fresh 0ne!';
    for (const [prompt, answer] of [
      ['Current password', PASSWORD],
      ['New password', fresh],
      ['Retype new password', fresh],
    ]) {
      await expect.poll(() => changing.stdout).toContain(prompt);
      changing.child.stdin.write(`${answer}\n`);
    }
    expect(await changing.exited).toMatchObject({
      code: 0,
      stdout: expect.not.stringContaining('ran'),
    });
    const next = await connect('stale', by('password', fresh));
    expect(await next.forward('-R', '5001:localhost:22')).toBe(true);
  });

  test.each([
    ['password', by('password')],
    ['key', {}],
  ])('a session after a login by %s has what the modules set', async (_, call) => {
    const script = 'echo $FROM_PAM; ulimit -Sn; ulimit -Hn; ulimit -u; umask; id -Gn';
    const login = await connect('alice', call);
    const [variable, soft, hard, processes, umask, groups] = (await login.output(script)).split(
      '\n',
    );
    expect([variable, soft, hard, processes, umask]).toEqual(['yes', '300', '400', '200', '0027']);
    expect(groups.split(' ').sort()).toEqual(['alice', 'granted', 'staff']);
    expect(await login.output('env')).not.toContain('SSH_AUTH_INFO');
    expect((await sftp('alice', ['pwd'], login.shared())).stdout).toContain('/home/alice');
  });

  test('tight limits on memory and processes leave room for sessions', async () => {
    expect(await outputOf('frugal', 'ulimit -v; ulimit -u')).toBe(`${LEAST_KIB}\n20\n`);
    expect((await sftp('frugal', ['pwd'])).stdout).toContain('/home/frugal');
  });

  test('a user who kills their deputy ends the connection, and the session is closed', async () => {
    expect((await ssh('hasty', 'kill -KILL $PPID; sleep 60')).code).toBe(255);
    await expect.poll(() => read('/run/notes-hasty')).toBe(OPENED_AND_CLOSED);
  });

  test("one user's limits and groups do not reach the next", async () => {
    expect(await outputOf('counted', 'ulimit -Sn; id -Gn')).toBe('1024\ncounted\n');
  });

  test('the session is opened and closed once for a connection, as root', async () => {
    const login = await connect('bob');
    await Promise.all([login.output('true'), login.output('true', '-tt')]);
    expect(await read('/run/notes-bob')).toBe('open_session 127.0.0.1 ssh 0\n');
    const keeper = await read('/run/keeper-bob');
    await login.master.stop();
    await until(async () => !(await isAlive(keeper)));
    expect(await read('/run/notes-bob')).toBe(OPENED_AND_CLOSED);
  });

  test('the session is closed when the client dies with a command running', async () => {
    const client = startSsh('dropped', 'echo $PPID; exec sleep 1000');
    await until(() => client.stdout.includes('\n'));
    await client.stop('SIGKILL');
    await expect.poll(() => read('/run/notes-dropped')).toBe(OPENED_AND_CLOSED);
  });

  test('a module can make the home', async () => {
    await sh('rm -r /home/homeless');
    expect(await outputOf('homeless', 'pwd', by('password'))).toBe('/home/homeless\n');
  });

  test('a session module that fails refuses the login', async () => {
    expect(await ssh('unlucky', 'echo ran')).toMatchObject({ code: 255, stdout: '' });
    await expect.poll(() => daemon.stderr).toContain('pam_open_session()');
    expect(daemon.stderr).not.toContain('Accepted publickey for unlucky');
  });

  describe('while a module waits', () => {
    async function stuckLogin(method: string) {
      await sh('rm -f /run/waiting /run/go; mkfifo /run/go');
      const client = startSsh('slow', 'echo in', { ...by(method), input: '' });
      const keeper = await until(() => sh('cat /run/waiting || true'));
      return { client, keeper };
    }

    test('others log in', async () => {
      const { client } = await stuckLogin('password');
      expect(await getsIn('alice', by('password'))).toBe(true);
      expect(client.isRunning).toBe(true);
      await sh('echo >/run/go');
      expect((await client.exited).stdout).toBe('in\n');
    });

    test('a client that leaves takes its keeper along', async () => {
      const { client, keeper } = await stuckLogin('keyboard-interactive');
      expect(await isAlive(keeper)).toBe(true);
      await client.stop('SIGKILL');
      await expect.poll(() => isAlive(keeper)).toBe(false);
    });
  });

  // The last, since it leaves no daemon.
  test('the session is closed even if the server is killed', async () => {
    const login = await connect('orphan');
    await login.output('true');
    const keeper = await read('/run/keeper-orphan');
    await sh(`kill -KILL $(cut -d ' ' -f 4 /proc/${Number(keeper)}/stat)`);
    await until(async () => !(await isAlive(keeper)));
    expect(await read('/run/notes-orphan')).toBe(OPENED_AND_CLOSED);
  });
});
