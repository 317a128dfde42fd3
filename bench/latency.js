// What one user's bulk transfer does to another's small messages.
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLoad } from './load.js';
import { startRivals } from './peers.js';
import { interleaved, percentile, printTable, row, verdict } from './report.js';
import { addAccounts } from './servers.js';
import { startTraffic } from './traffic.js';

async function roundTrips(server, direction) {
  const bulk = await startTraffic(server, direction);
  await sleep(500);
  const load = await startLoad('ping', server.otherUser ?? server, { for: '2s' });
  const times = await load.next();
  await Promise.all([load.stop(), bulk.stop()]);
  return [percentile(times, 99), percentile(times, 50)];
}

/** The processes that it starts from now on inherit this. */
const pin = (pid, cores) => execFileSync('taskset', ['-a', '-p', '-c', cores, String(pid)]);

async function compare(title, servers) {
  const rows = [];
  for (const direction of ['down', 'up']) {
    const results = await interleaved(servers, 5, (server) => roundTrips(server, direction));
    const [worst, usual] = [0, 1].map((at) => results.map((result) => result[at]));
    const target = verdict('no worse than sshd', worst[0] <= worst[1]);
    rows.push(row(`p99, bulk ${direction}`, worst, 2, target), row('median', usual, 2));
  }
  const header = ['', ...servers.map(({ name }) => name), 'target'];
  printTable(`Milliseconds there and back, beside another user's transfer${title}`, header, rows);
}

export async function latency() {
  const servers = await startRivals();
  servers[0].otherUser = await addAccounts(servers[0], 1);
  await compare('', servers);

  // A real server does not wait for a core that its clients are using.
  const [pair, lastCore] = [servers.slice(0, 2), availableParallelism() - 1];
  for (const { pid } of pair) pin(pid, '0');
  pin(process.pid, `1-${lastCore}`);
  await compare(', with the server alone on one core', pair);
  pin(process.pid, `0-${lastCore}`);
  for (const server of servers) await server.stop();
}
