// One channel to a distant server, where windows and not the CPU set the pace.
import { startRivals } from './peers.js';
import { interleaved, printTable, row, verdict } from './report.js';
import { mibPerSecond, startTraffic } from './traffic.js';

const ROUND_TRIP_MS = 100;
/** Downloads are all held to the window of the same client, and tie within this. */
const TIE = 0.99;

export async function distance() {
  const servers = await startRivals();
  const rows = [];
  for (const direction of ['down', 'up']) {
    const rates = await interleaved(servers, 3, async (server) =>
      mibPerSecond(await startTraffic(server, direction, { delayMs: ROUND_TRIP_MS / 2 }), 4000),
    );
    rows.push(row(direction, rates, 1, verdict('no less than sshd', rates[0] >= TIE * rates[1])));
  }
  for (const server of servers) await server.stop();
  const header = ['', ...servers.map(({ name }) => name), 'target'];
  printTable(`MiB/s through one channel, with a round trip of ${ROUND_TRIP_MS} ms`, header, rows);
}
