import { setTimeout as sleep } from 'node:timers/promises';
import { startRivals } from './peers.js';
import { cpuSeconds, sum } from './processes.js';
import { interleaved, printTable, row, verdict } from './report.js';
import { startTraffic } from './traffic.js';

const CIPHERS = { 'AES-GCM': 'aes128-gcm@openssh.com', ChaCha: 'chacha20-poly1305@openssh.com' };
const GiB = 2 ** 30;

export async function cpuPerGiB(traffic) {
  const reading = () => ({ cpu: cpuSeconds(traffic.pid), bytes: sum(traffic.received()) });
  await sleep(500);
  const before = reading();
  await sleep(2000);
  const after = reading();
  await traffic.stop();
  return ((after.cpu - before.cpu) * GiB) / (after.bytes - before.bytes);
}

/** `start` begins the traffic, as `startTraffic` does. `judge` gives the verdict on one row. */
export async function compareCpu(title, servers, start, judge) {
  const rows = [];
  for (const [name, cipher] of Object.entries(CIPHERS)) {
    for (const direction of ['down', 'up']) {
      const measure = async (server) => cpuPerGiB(await start(server, direction, { cipher }));
      const figures = await interleaved(servers, 5, measure);
      rows.push(row(`${name} ${direction}`, figures, 2, judge(figures, name)));
    }
  }
  for (const server of servers) await server.stop();
  const header = ['', ...servers.map(({ name }) => name), 'target'];
  printTable(`Server CPU seconds per GiB ${title}`, header, rows);
}

/** Judges the first of two figures against the second. */
export const atMostTimes =
  (limit) =>
  ([ours, peer]) =>
    verdict(`${(ours / peer).toFixed(2)} times, at most ${limit}`, ours / peer <= limit);

function judgeAgainstPeers([ours, sshd, ssh2, gliderlabs], cipher) {
  return cipher === 'ChaCha'
    ? verdict(
        'at most 0.8 of sshd and gliderlabs, and ssh2',
        ours <= Math.min(0.8 * sshd, 0.8 * gliderlabs, ssh2),
      )
    : verdict('at most the best peer', ours <= Math.min(sshd, ssh2, gliderlabs));
}

export async function cpu() {
  await compareCpu('through ssh -L', await startRivals(), startTraffic, judgeAgainstPeers);
}
