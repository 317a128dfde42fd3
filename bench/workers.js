import { loginsFor } from './logins.js';
import { interleaved, printTable } from './report.js';
import { startSallyport } from './servers.js';

async function measure(server) {
  const {
    logins,
    seconds,
    cpuSeconds: load,
    serverSeconds: gateway,
  } = await loginsFor(server, 3000);
  return [logins / seconds, gateway / seconds, load / seconds, (1000 * gateway) / logins];
}

export async function workers() {
  const kinds = [
    ['1', {}],
    ['2', {}],
    ['2, with a cap', { max_connections: 100 }],
  ];
  const servers = [];
  for (const [name, limits] of kinds)
    servers.push(await startSallyport(limits, {}, { WORKERS: name[0] }));
  const medians = await interleaved(servers, 7, measure);
  for (const server of servers) await server.stop();

  printTable(
    'Key logins with workers',
    [
      'workers',
      'logins a second',
      'ratio',
      'cores of the gateway',
      'cores of the load',
      'CPU ms per login',
    ],
    medians.map(([rate, ...rest], index) => [
      kinds[index][0],
      rate.toFixed(0),
      ...[rate / medians[0][0], ...rest].map((figure) => figure.toFixed(2)),
    ]),
  );
}
