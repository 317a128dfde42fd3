// The servers under test, each with the same Ed25519 host key and user key.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { connectSoon, freePort, launch } from './processes.js';

export const dir = mkdtempSync(join(tmpdir(), 'sallyport-bench-'));
process.on('exit', () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));

function makeKey(name) {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(dir, name)]);
  return join(dir, name);
}

export const main = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const dropIn = fileURLToPath(new URL('../dist/cli/sshd.js', import.meta.url));
export const hostKey = makeKey('host');
export const userKey = makeKey('user');
const userKeyLine = readFileSync(`${userKey}.pub`, 'utf8').trim();

export async function ready(name, { child, stop, startedAt }, port, user) {
  (await connectSoon(port)).destroy();
  return { name, port, user, pid: child.pid, stop, startMs: performance.now() - startedAt };
}

/** The real gateway, on this data folder. Counting, logging and the audit log are on. */
export async function launchSallyport(data, settings = {}, variables = {}) {
  const [port, adminPort] = [await freePort(), await freePort()];
  const config = join(data, 'config.json');
  writeFileSync(
    config,
    JSON.stringify({ listen: `127.0.0.1:${port}`, host_key_file: hostKey, ...settings }),
  );
  const env = {
    DATA_DIR: data,
    ADMIN_TOKEN: 'bench',
    ADMIN_HTTP_ADDR: `127.0.0.1:${adminPort}`,
    ...variables,
  };
  const stdio = ['ignore', 'ignore', openSync(join(data, 'log'), 'w')];
  const running = launch(process.execPath, [main, '--config', config], { env, stdio });
  return { ...(await ready('Sallyport', running, port, 'bench')), adminPort, data };
}

async function post({ adminPort }, path, body) {
  const headers = { Authorization: 'Bearer bench' };
  const url = `http://127.0.0.1:${adminPort}${path}`;
  const response = await fetch(url, { method: 'POST', headers, body });
  if (!response.ok) throw new Error(await response.text());
  await response.arrayBuffer();
}

/** A new gateway with one account in its database. */
export async function startSallyport(limits = {}, settings = {}, variables = {}) {
  const gateway = await launchSallyport(mkdtempSync(join(dir, 'data-')), settings, variables);
  const account = { username: 'bench', public_keys: [userKeyLine], ...limits };
  await post(gateway, '/api/users/create', JSON.stringify(account));
  return gateway;
}

/** Returns the gateway as a load should see it, which then spreads over the new accounts. */
export async function addAccounts(gateway, accounts, fields = {}) {
  const header = ['username', 'public_keys', ...Object.keys(fields)];
  const line = (_, index) => [`u${index}`, userKeyLine, ...Object.values(fields)];
  const lines = [header, ...Array.from({ length: accounts }, line)];
  await post(gateway, '/api/v1/users/import', lines.join('\n'));
  return { ...gateway, user: 'u', accounts };
}

/** Debian's sshd, or ours with the same flags. `settings` are lines of sshd_config. */
export async function startSshd({ isOurs = false, settings = [] } = {}) {
  const port = await freePort();
  // As root, sshd wants the folder that its service would make.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const options = [
    `ListenAddress=127.0.0.1:${port}`,
    `HostKey=${hostKey}`,
    `AuthorizedKeysFile=${userKey}.pub`,
    'PasswordAuthentication=no',
    'KbdInteractiveAuthentication=no',
    'StrictModes=no',
    'PidFile=none',
    'MaxStartups=1000',
    // Else the shell's start-up files would be much of what is measured.
    `SetEnv=HOME=${dir}`,
    ...settings,
  ].flatMap((option) => ['-o', option]);
  const args = ['-D', '-f', '/dev/null', '-E', join(dir, 'sshd.log'), ...options];
  const [name, file] = isOurs ? ['Sallyport', dropIn] : ['sshd', '/usr/sbin/sshd'];
  return ready(name, launch(file, args), port, userInfo().username);
}

export async function startSessionServer(library) {
  const port = await freePort();
  const script = fileURLToPath(new URL('session-server.js', import.meta.url));
  return ready(
    library,
    launch(process.execPath, [script, library, String(port), hostKey]),
    port,
    'bench',
  );
}
