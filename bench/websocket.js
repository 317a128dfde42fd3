// One `ssh -L` channel at full speed to one gateway: over TCP, and through the WebSocket entry.
import { freePort } from './processes.js';
import { interleaved, printTable, verdict } from './report.js';
import { main, startSallyport } from './servers.js';
import { mibPerSecond, startTraffic } from './traffic.js';

const TARGET_RATIO = 0.7;

export async function websocket() {
  const web = `127.0.0.1:${await freePort()}`;
  const tcp = await startSallyport({}, { web_listen: web, web_enable_proxy: true });
  // The target is against direct TCP. Two cats show what any ProxyCommand and its pipes cost.
  const ways = [
    'none',
    `bash -c 'exec 3<>/dev/tcp/%h/%p; cat <&3 & exec cat >&3'`,
    `"${process.execPath}" "${main}" connect ws://${web}`,
  ].map((proxyCommand) => ({ ...tcp, proxyCommand }));
  const rows = [];
  for (const direction of ['down', 'up']) {
    const rates = await interleaved(ways, 5, async (way) =>
      mibPerSecond(await startTraffic(way, direction), 2000),
    );
    const [direct, piped, framed] = rates;
    rows.push([
      direction,
      ...rates.map((rate) => rate.toFixed(0)),
      (framed / piped).toFixed(2),
      (framed / direct).toFixed(2),
      verdict(`at least ${TARGET_RATIO}`, framed / direct >= TARGET_RATIO),
    ]);
  }
  await tcp.stop();
  printTable(
    'MiB/s through ssh -L',
    ['', 'direct TCP', 'TCP by cat', 'WebSocket', 'ratio to cat', 'ratio to direct', 'target'],
    rows,
  );
}
