// The servers under churn, and what stands around them.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { connectSoon, freePort, launch } from '../../bench/processes.js';
import { dir, main, startSshd, userKey } from '../../bench/servers.js';
import { waysInto } from '../bridges.js';
import { PASSWORD, PUBLIC_KEY, startGateway, until } from '../gateway.js';
import { ECHO } from '../stock-ssh.js';
import { Gauges } from './gauges.js';
import { startPodman } from './podman.js';

const isRoot = process.getuid() === 0;

const udpEcho = createSocket('udp4');
udpEcho.on('message', (datagram, { port, address }) => udpEcho.send(datagram, port, address));
await once(udpEcho.bind(0, '127.0.0.1'), 'listening');
export const UDP_ECHO_PORT = udpEcho.address().port;

/** Keeps the user's own start-up files out of the sessions. */
const EMPTY_HOME = `SetEnv HOME=${dir}`;

const upstream = await startSshd({ settings: [EMPTY_HOME] });
export const UPSTREAM_USER = upstream.user;
const hostKey = execFileSync('ssh-keyscan', ['-p', String(upstream.port), '127.0.0.1'], {
  encoding: 'utf8',
  stdio: 'pipe',
}).match(/ssh-ed25519 \S+/)[0];

const agentSocket = join(dir, 'agent');
export const WITH_AGENT = [
  '-o',
  `IdentityAgent=${agentSocket}`,
  '-o',
  `ForwardAgent=${agentSocket}`,
];
launch('ssh-agent', ['-D', '-a', agentSocket]);
(await connectSoon(undefined, { path: agentSocket })).destroy();
execFileSync('ssh-add', ['-q', userKey], { env: { SSH_AUTH_SOCK: agentSocket } });

const engine = await startPodman('boxed').catch((error) => void console.error(error.message));

/** What this machine lacks for some modes. */
export const LACKS = { root: !isRoot, podman: !engine };

export const account = (username, fields) => ({ username, public_keys: [PUBLIC_KEY], ...fields });

const relay = (port) => ({
  type: 'upstream',
  host: '127.0.0.1',
  port,
  user: upstream.user,
  hostKey,
  auth: { type: 'key', privateKey: readFileSync(userKey, 'utf8') },
});

const menuHost = (name) => ({
  address: `127.0.0.1:${upstream.port}`,
  names: [name],
  username: upstream.user,
  hostKey,
});

/** Nothing listens there. */
export const CLOSED_PORT = await freePort();

export const FILE_USERS = [
  account('plain', { password: PASSWORD, listen: ['localhost:*'] }),
  account('slow', { limit_mbps_up: 4, limit_mbps_down: 4 }),
  account('single', { max_connections: 1, on_limit: 'replace_oldest' }),
  account('capped', { max_connections: 1 }),
  account('confined', { allow: [`127.0.0.1:${CLOSED_PORT}`] }),
  account('relayed', { target: relay(upstream.port) }),
  account('stranded', { target: relay(CLOSED_PORT) }),
  account('recorded', { target: relay(upstream.port), record: 'keystrokes' }),
  account('chooser', { target: { type: 'menu', hosts: [menuHost('one'), menuHost('two')] } }),
  account('device', { listen: ['*.home'] }),
  account('caller', { allow: ['@reverse'] }),
  ...(isRoot
    ? [account('shell', { target: { type: 'shell', run_as: 'nobody' }, record: 'output' })]
    : []),
];

export async function gatewayUnderChurn(name, env = {}) {
  const gauges = new Gauges();
  const settings = {
    users: FILE_USERS,
    udpgw: { dns: `127.0.0.1:${UDP_ECHO_PORT}` },
    default_allow: [ECHO, `127.0.0.1:${UDP_ECHO_PORT}`],
    bans: { exempt: ['127.0.0.1'], max_failures: 5 },
    ...(engine && { containers: { engine } }),
  };
  const gateway = await startGateway(settings, { ...gauges.env, ...env });
  return { ...gateway, name, gauges, ways: await waysInto(gateway.ports) };
}

export async function dropInUnderChurn(name) {
  const [gauges, port, config] = [new Gauges(), await freePort(), join(dir, 'sshd_config')];
  const lines = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${join(dir, 'ssh_host_ed25519_key')}`,
    `AuthorizedKeysFile ${userKey}.pub`,
    'Subsystem sftp internal-sftp',
    'StrictModes no',
    'PidFile none',
    EMPTY_HOME,
  ];
  writeFileSync(config, lines.join('\n'));
  const log = join(dir, 'drop-in.log');
  writeFileSync(log, '');
  const args = [join(dirname(main), 'sshd.js'), '-D', '-f', config, '-E', log];
  const { child, stop } = launch(process.execPath, args, { env: gauges.env });
  await until(() => readFileSync(log, 'utf8').includes('Server listening'));
  return { name, gauges, stop, pid: child.pid, ports: { ssh: port } };
}
