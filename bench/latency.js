// What one user's bulk transfer does to another's small messages.
import { setTimeout as sleep } from 'node:timers/promises';
import { startLoad } from './load.js';
import { startRivals } from './peers.js';
import { interleaved, percentile, printTable, row, verdict } from './report.js';
import { addAccounts } from './servers.js';
import { startTraffic } from './traffic.js';

async function roundTrips(server, direction) {
  const bulk = await startTraffic(server, direction);
  await sleep(500);
  const load = await startLoad('ping', server.otherUser ?? server, { for: '3s' });
  const times = await load.next();
  await Promise.all([load.stop(), bulk.stop()]);
  return [percentile(times, 99), percentile(times, 50)];
}

export async function latency() {
  const servers = await startRivals();
  servers[0].otherUser = await addAccounts(servers[0], 1);
  const rows = [];
  for (const direction of ['down', 'up']) {
    const results = await interleaved(servers, 5, (server) => roundTrips(server, direction));
    const [worst, usual] = [0, 1].map((at) => results.map((result) => result[at]));
    const target = verdict('no worse than sshd', worst[0] <= worst[1]);
    rows.push(row(`p99, bulk ${direction}`, worst, 2, target), row('median', usual, 2));
  }
  for (const server of servers) await server.stop();
  const header = ['', ...servers.map(({ name }) => name), 'target'];
  printTable("Milliseconds there and back, beside another user's transfer", header, rows);
}
