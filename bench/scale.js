// Whether a login or a byte costs more in a gateway that holds ten times as much.
import { cpuPerGiB } from './cpu.js';
import { holdTunnels } from './load.js';
import { loginsFor } from './logins.js';
import { interleaved, printTable, row, verdict } from './report.js';
import { addAccounts, startSallyport } from './servers.js';
import { startTraffic } from './traffic.js';

const MAX_GROWTH = 0.2;

async function withTunnels(count) {
  const gateway = await addAccounts(await startSallyport(), 10_000);
  const tunnels = await holdTunnels(gateway, count);
  return { ...gateway, stop: () => tunnels.stop().then(gateway.stop) };
}

const withAccounts = async (count) => addAccounts(await startSallyport(), count);

const COSTS = {
  async 'CPU ms per login'(gateway) {
    const { logins, serverSeconds } = await loginsFor(gateway, 3000);
    return (1000 * serverSeconds) / logins;
  },
  'CPU seconds per GiB': async (gateway) =>
    cpuPerGiB(await startTraffic({ ...gateway, user: 'bench' }, 'down')),
};

export async function scale() {
  const rows = [];
  for (const [what, start, few] of [
    ['tunnels', withTunnels, 900],
    ['accounts', withAccounts, 10_000],
  ]) {
    const gateways = [await start(few), await start(10 * few)];
    for (const gateway of gateways) await loginsFor(gateway, 8000);
    for (const [name, cost] of Object.entries(COSTS)) {
      const costs = await interleaved(gateways, 5, cost);
      const growth = costs[1] / costs[0] - 1;
      const target = verdict(`${(100 * growth).toFixed(0)}% more, under 20%`, growth < MAX_GROWTH);
      rows.push(row(`${name}, from ${few} ${what}`, costs, 2, target));
    }
    for (const gateway of gateways) await gateway.stop();
  }
  printTable('Cost by size', ['', 'small', 'ten times as many', 'target'], rows);
}
