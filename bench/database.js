// What a node asks of PostgreSQL: by itself, for each login, and for each tunnel.

import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { loginsFor } from './logins.js';
import { startPostgres } from './postgres.js';
import { printTable } from './report.js';
import { addAccounts, startSallyport } from './servers.js';
import { inParallel, logIn } from './ssh2-client.js';

const TUNNELS = 2000;
/** A whole number of every period of the gateway's upkeep. */
const WINDOW_MS = 15_000;

export async function database() {
  const postgres = await startPostgres();
  const gateway = await startSallyport({}, {}, { PG_DSN: postgres.dsn });
  const capped = await addAccounts(gateway, TUNNELS, { max_connections: 100 });
  const sink = createServer((socket) => socket.resume().on('error', () => {}));
  await once(sink.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');

  const rows = [];
  let baseline = [0, 0];
  /** `work` takes a little less than the window, and resolves to what its cost is divided by. */
  async function measure(name, work) {
    await sleep(6000);
    const read = async () => [await postgres.statements(), 1000 * postgres.cpuSeconds()];
    const before = await read();
    const [count] = await Promise.all([work(), sleep(WINDOW_MS)]);
    const used = (await read()).map((figure, index) => figure - before[index] - baseline[index]);
    rows.push([name, ...used.map((figure) => Number((figure / count).toPrecision(2)))]);
    return used;
  }
  const seconds = WINDOW_MS / 1000;
  const logInFor = async (server, atOnce) =>
    (await loginsFor(server, WINDOW_MS - 5000, { 'at-once': atOnce, forwards: false })).logins;

  baseline = await measure('a process with nothing to do, each second', async () => seconds);
  await measure('a login and logout without a cap', () => logInFor(gateway, 16));
  await measure('with a cap, one at a time', () => logInFor(capped, 1));
  await measure('with a cap, sixteen at a time', () => logInFor(capped, 16));

  const [clients, channels] = [[], []];
  let next = 0;
  await inParallel(
    16,
    () => next < TUNNELS,
    async () => {
      const client = await logIn({ ...gateway, user: `u${next++}` });
      clients.push(client);
      channels.push(
        await promisify(client.forwardOut).call(
          client,
          '127.0.0.1',
          1,
          '127.0.0.1',
          sink.address().port,
        ),
      );
    },
  );
  await measure(
    '1,000 idle tunnels with a cap, each second',
    async () => (seconds * TUNNELS) / 1000,
  );
  const traffic = setInterval(() => {
    for (const channel of channels) channel.write('x');
  }, 2000);
  await measure('1,000 accounts with traffic, each second', async () => (seconds * TUNNELS) / 1000);
  clearInterval(traffic);

  await gateway.stop();
  for (const client of clients) client.destroy();
  sink.close();
  await postgres.stop();
  printTable('Work for PostgreSQL', ['', 'statements', 'CPU ms of the database'], rows);
}
