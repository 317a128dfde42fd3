// The memory of registered reverse hosts, against that of as many idle tunnels.
import { readFileSync } from 'node:fs';
import { connect, generateKey } from '../dist/index.js';
import { encodeRegistration } from '../dist/reverse/wire.js';
import { kibPerClient } from './memory.js';
import { printTable, verdict } from './report.js';
import { startSallyport, userKey } from './servers.js';
import { inParallel } from './ssh2-client.js';
import { destination } from './traffic.js';

const HOSTS = 5000;
const KEYS_PER_HOST = 3;

/** The ssh2 package can send no custom request, so both kinds come from our own client. */
async function logIn({ port, user }) {
  const keys = [readFileSync(userKey)];
  return connect({ host: '127.0.0.1', port, user, keys, hostKey: () => true });
}

async function registeredHost(server, index) {
  const made = await Promise.all(Array.from({ length: KEYS_PER_HOST }, () => generateKey()));
  const keys = made.map(({ publicKey }) => publicKey);
  const client = await logIn(server);
  const registration = encodeRegistration({ hostname: `h${index}.home`, username: 'ana', keys });
  if (!(await client.request('reverse-client', registration)).ok) throw new Error('refused');
  return () => client.close();
}

/** `open` makes one client, and resolves to the function that closes it. */
const manyOf = (open) => async (server, count) => {
  const closers = [];
  let started = 0;
  await inParallel(
    16,
    () => started++ < count,
    async () => closers.push(await open(server, started)),
  );
  return { stop: () => Promise.all(closers.map((close) => close())) };
};

export async function reverse() {
  const echo = await destination((socket) => socket.pipe(socket));
  async function idleTunnel(server) {
    const client = await logIn(server);
    const forward = await client.dial({ host: '127.0.0.1', port: echo.port });
    await new Promise((resolve) => forward.once('data', resolve).write('ping'));
    return () => client.close();
  }
  const hosts = await kibPerClient(
    await startSallyport({ listen: ['*.home'] }),
    HOSTS,
    manyOf(registeredHost),
  );
  const tunnels = await kibPerClient(await startSallyport(), HOSTS, manyOf(idleTunnel));
  echo.close();
  const ratio = hosts / tunnels;
  printTable(
    `KiB for each of ${HOSTS}`,
    ['registered host', 'idle tunnel', 'ratio', 'target'],
    [
      [
        hosts.toFixed(1),
        tunnels.toFixed(1),
        ratio.toFixed(2),
        verdict('at most 1.5', ratio <= 1.5),
      ],
    ],
  );
}
