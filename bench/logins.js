import { startLoad } from './load.js';
import { startRivals } from './peers.js';
import { cpuSeconds } from './processes.js';
import { interleaved, printTable, row, verdict } from './report.js';

/** Resolves to `{ logins, seconds, cpuSeconds, serverSeconds }`; the CPU is the client's, then the server's. */
export async function loginsFor(server, milliseconds, settings = {}) {
  const load = await startLoad('logins', server, { for: `${milliseconds}ms`, ...settings });
  const before = cpuSeconds(load.pid);
  const result = await load.next();
  const serverSeconds = cpuSeconds(load.pid) - before;
  await load.stop();
  return { ...result, serverSeconds };
}

async function measure(server) {
  const { logins, seconds, cpuSeconds, serverSeconds } = await loginsFor(server, 3000);
  return [logins / seconds, (1000 * serverSeconds) / logins, (1000 * cpuSeconds) / logins];
}

export async function logins() {
  const servers = await startRivals();
  // V8 takes some thousands of logins to optimise their code.
  for (const server of servers) await loginsFor(server, 8000);
  const results = await interleaved(servers, 5, measure);
  for (const server of servers) await server.stop();
  const [rates, ofServer, ofClient] = [0, 1, 2].map((at) => results.map((result) => result[at]));
  const [ours, ...peers] = rates.slice(0, 4);
  printTable(
    'Key logins, each with one forward',
    ['', ...servers.map(({ name }) => name), 'target'],
    [
      row('a second', rates, 0, verdict('no fewer than the best peer', ours >= Math.max(...peers))),
      row("the server's CPU ms for each", ofServer, 2),
      row("the client's", ofClient, 2),
    ],
  );
}
