// A Podman with storage of its own, and one container of busybox.
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from '../../bench/processes.js';
import { dir } from '../../bench/servers.js';
import { PUBLIC_KEY, until } from '../gateway.js';

/** Resolves to the engine's address. Rejects where Podman cannot run a container. */
export async function startPodman(user) {
  const at = (path) => join(dir, 'podman', path);
  mkdirSync(at('image/bin'), { recursive: true });
  copyFileSync('/bin/busybox', at('image/bin/busybox'));
  for (const name of ['sh', 'cat', 'sleep']) symlinkSync('busybox', at(`image/bin/${name}`));
  writeFileSync(at('image/keys'), PUBLIC_KEY);
  // By default a helper process stays for five minutes after each command.
  writeFileSync(at('containers.conf'), '[engine]\nexit_command_delay = 10\n');

  const flags = Object.entries({
    root: at('root'),
    runroot: at('run'),
    tmpdir: at('tmp'),
    'storage-driver': 'vfs',
    'cgroup-manager': 'cgroupfs',
    runtime: 'runc',
    'events-backend': 'none',
  }).map(([name, value]) => `--${name}=${value}`);
  const env = { PATH: '/usr/bin:/usr/sbin:/bin', CONTAINERS_CONF: at('containers.conf') };
  // Before the folder is removed.
  process.prependListener('exit', () =>
    spawnSync('podman', [...flags, 'rm', '--all', '--force', '--time=0'], { env }),
  );
  const container = [
    ...['run', '--detach', '--network=none', '--ulimit=nofile=1024', '--ulimit=nproc=1024'],
    ...[`--label=de.tkw1536.proxyssh.user=${user}`, '--label=de.tkw1536.proxyssh.authfile=/keys'],
    ...['--rootfs', at('image'), 'sleep', '100000'],
  ];
  execFileSync('podman', [...flags, ...container], { env, stdio: 'pipe' });
  const address = `unix://${at('socket')}`;
  launch('podman', [...flags, 'system', 'service', '--time=0', address], { env });
  await until(() => existsSync(at('socket')));
  return address;
}
