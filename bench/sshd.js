// The drop-in daemon against the sshd that it stands in for, by the clock of the stock clients.
import { execFile, execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { memoryKiB } from './processes.js';
import { interleaved, printTable, verdict } from './report.js';
import { startSshd, userKey } from './servers.js';
import { launchSsh } from './traffic.js';

const TARGET = 1.25;
const GiB = 2 ** 30;
const COMMANDS_IN_A_ROW = 10;
const IDLE_SESSIONS = 20;
const CIPHER = 'chacha20-poly1305@openssh.com';
const SFTP_SERVER = '/usr/lib/openssh/sftp-server';

async function milliseconds(program, { port, user }, ...args) {
  const options = [
    ...[`Port=${port}`, `User=${user}`, `IdentityFile=${userKey}`, 'IdentitiesOnly=yes'],
    ...['StrictHostKeyChecking=no', 'UserKnownHostsFile=/dev/null', 'BatchMode=yes'],
    // sshd's first choice is much slower, and we lack it.
    ...['KexAlgorithms=curve25519-sha256', `Ciphers=${CIPHER}`],
  ].map((option) => `-o${option}`);
  const start = performance.now();
  await promisify(execFile)(program, ['-F', 'none', ...options, ...args]);
  return performance.now() - start;
}

/** Without a pause, so that the process that we start ahead for each login gets no head start. */
async function commands(server) {
  let total = 0;
  for (let count = 0; count < COMMANDS_IN_A_ROW; count++)
    total += await milliseconds('ssh', server, '127.0.0.1', 'true');
  return total / COMMANDS_IN_A_ROW;
}

async function sessionMiB(server) {
  const before = memoryKiB(server.pid);
  const clients = [];
  for (let count = 0; count < IDLE_SESSIONS; count++) {
    clients.push(launchSsh(server, CIPHER, ['echo; exec cat'], ['pipe', 'pipe', 'ignore']));
    await new Promise((resolve) => clients.at(-1).child.stdout.once('data', resolve));
  }
  const grown = memoryKiB(server.pid) - before;
  await Promise.all(clients.map(({ stop }) => stop()));
  return grown / 1024 / IDLE_SESSIONS;
}

export async function sshd() {
  // In memory, so that no disk sets the pace.
  const dir = mkdtempSync('/dev/shm/sallyport-bench-');
  process.on('exit', () => rmSync(dir, { recursive: true, force: true }));
  const [source, copy] = [join(dir, 'source'), join(dir, 'copy')];
  execFileSync('dd', ['if=/dev/urandom', `of=${source}`, 'bs=1M', 'count=1024', 'status=none']);
  const copying = (from, to) => async (server) => {
    const taken = await milliseconds('scp', server, from, to);
    if (statSync(copy).size !== GiB) throw new Error('the copy is cut short');
    rmSync(copy);
    return taken;
  };
  const [up, down] = [copying(source, `127.0.0.1:${copy}`), copying(`127.0.0.1:${source}`, copy)];

  const rows = [];
  async function compare(settings, measures) {
    const servers = [await startSshd({ isOurs: true, settings }), await startSshd({ settings })];
    for (const [title, measure, { repeats = 5, hasTarget = true } = {}] of measures) {
      const [ours, theirs] = await interleaved(servers, repeats, measure);
      const ratio = ours / theirs;
      const judged = hasTarget ? verdict(`at most ${TARGET}`, ratio <= TARGET) : '';
      rows.push([title, ours.toFixed(1), theirs.toFixed(1), ratio.toFixed(2), judged]);
    }
    await Promise.all(servers.map(({ stop }) => stop()));
  }

  await compare(
    [`Subsystem=sftp ${SFTP_SERVER}`],
    [
      ['`ssh host true`, ms', commands],
      ['`scp` of 1 GiB up, ms', up],
      ['`scp` of 1 GiB down, ms', down],
      ['an idle session, MiB', sessionMiB, { repeats: 1, hasTarget: false }],
    ],
  );
  await compare(
    ['Subsystem=sftp internal-sftp', ...(process.getuid() === 0 ? ['UsePAM=yes'] : [])],
    [
      ...(process.getuid() === 0 ? [['`ssh host true` with PAM, ms', commands]] : []),
      ['`scp` up with `internal-sftp`, ms', up],
      ['`scp` down with `internal-sftp`, ms', down],
    ],
  );
  rmSync(dir, { recursive: true });
  printTable('The drop-in sshd', ['', 'Sallyport', 'sshd', 'ratio', 'target'], rows);
}
