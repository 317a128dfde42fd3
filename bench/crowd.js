// Thousands of accounts that all want more than their rate limit, at once.
import { startLoad } from './load.js';
import { cpuSeconds, memoryKiB } from './processes.js';
import { printTable, verdict } from './report.js';
import { addAccounts, startSallyport } from './servers.js';

const TUNNELS = 2000;
const LIMITS_MBPS = [0.25, 1];
const SECONDS = 10;

async function measure(mbps, direction) {
  const gateway = await startSallyport();
  const limits = { limit_mbps_up: mbps, limit_mbps_down: mbps };
  const settings = { tunnels: TUNNELS, direction, for: `${SECONDS}s` };
  const load = await startLoad('busy', await addAccounts(gateway, TUNNELS, limits), settings);
  await load.next();
  const before = cpuSeconds(gateway.pid);
  const shares = (await load.next()).map((rate) => rate / (mbps * 125_000));
  const cores = (cpuSeconds(gateway.pid) - before) / SECONDS;
  const mib = memoryKiB(gateway.pid) / 1024;
  await load.stop();
  await gateway.stop();

  const range = [Math.min(...shares), Math.max(...shares)];
  return [
    `${mbps} Mbit/s ${direction}`,
    ...range.map((share) => `${(100 * share).toFixed(1)}%`),
    cores.toFixed(2),
    mib.toFixed(0),
    verdict('each within 5%', range[0] >= 0.95 && range[1] <= 1.05),
  ];
}

export async function crowd() {
  const rows = [];
  for (const mbps of LIMITS_MBPS)
    for (const direction of ['down', 'up']) rows.push(await measure(mbps, direction));
  const header = ['limit', 'slowest', 'fastest', "the gateway's cores", 'its MiB', 'target'];
  printTable(`${TUNNELS} busy tunnels, as a share of their limit`, header, rows);
}
