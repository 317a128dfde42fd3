import { setTimeout as sleep } from 'node:timers/promises';
import { holdTunnels } from './load.js';
import { startGliderlabs, startSsh2 } from './peers.js';
import { memoryKiB } from './processes.js';
import { interleaved, printTable, row, verdict } from './report.js';
import { startSallyport, startSshd } from './servers.js';

const TUNNELS = 4000;
/** It starts processes for each, so its figure does not depend on how many there are. */
const SSHD_TUNNELS = 400;

/** `open` makes the clients, and resolves to something to stop. The server is stopped afterwards. */
export async function kibPerClient(server, count, open) {
  await sleep(1000);
  const before = memoryKiB(server.pid);
  const clients = await open(server, count);
  await sleep(2000);
  const after = memoryKiB(server.pid);
  await clients.stop();
  await server.stop();
  return (after - before) / count;
}

export async function memory() {
  const starters = [startSallyport, startSshd, startSsh2, startGliderlabs];
  const figures = await interleaved(starters, 3, async (start) =>
    kibPerClient(await start(), start === startSshd ? SSHD_TUNNELS : TUNNELS, holdTunnels),
  );
  const target = verdict('at most half of gliderlabs', figures[0] <= figures[3] / 2);
  printTable(
    `Idle tunnels, with ${TUNNELS} open (sshd: ${SSHD_TUNNELS})`,
    ['', 'Sallyport', 'sshd', 'ssh2', 'gliderlabs', 'target'],
    [row('KiB for each', figures, 1, target)],
  );
}
