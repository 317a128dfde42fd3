// Floods a new gateway for a few seconds in each way, while real users go on with their work.
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { launch, sum } from '../../bench/processes.js';
import { printTable, verdict } from '../../bench/report.js';
import { userKey } from '../../bench/servers.js';
import { waysInto } from '../bridges.js';
import { PASSWORD, PUBLIC_KEY, startGateway } from '../gateway.js';
import { ECHO, startClient } from '../stock-ssh.js';
import { FLOODS } from './list.js';

const HEAD_START_MS = 1000;
const MEASURED_MS = 4000;
const GIVE_UP_MS = 10_000;
const KNOWN_ADDRESS = '127.250.0.1';

const TARGETS = {
  key: { title: 'key login, ms', most: 2000 },
  password: { title: 'password login, ms', most: 2000 },
  echo: { title: 'echo in a tunnel, ms', most: 500 },
  memory: { title: 'peak RSS, MiB', most: 768 },
  log: { title: 'log, KiB', most: 128 },
};

const mainThreadMs = (pid) =>
  Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e6;
const peakMiB = (pid) =>
  /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
/** The gateway's first process, and its workers if it has any. */
function processesOf({ pid }) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');
  return [pid, ...(children.match(/\d+/g) ?? [])];
}

/** How long it took to resolve to something true. Infinity if it did not. */
async function timed(attempt) {
  const startedAt = performance.now();
  const worked = await Promise.race([attempt(), sleep(GIVE_UP_MS, false)]);
  return worked ? performance.now() - startedAt : Infinity;
}

/** An `ssh -W`, and a function that sends a byte through it and back. */
function openTunnel(login) {
  const client = startClient('ssh', { user: 'ana', ...login }, ['-W', ECHO, '127.0.0.1']);
  const { stdin, stdout } = client.child;
  const ended = client.exited.then(() => false);
  const echo = () => Promise.race([once(stdin.write('.') && stdout, 'data'), ended]);
  return { echo, close: () => client.child.kill() };
}

const isHealthy = (port, localAddress) =>
  new Promise((resolve) => {
    get({ host: '127.0.0.1', port, path: '/health', localAddress, agent: false }, (response) =>
      resolve(response.resume().statusCode === 200),
    ).on('error', () => resolve(false));
  });

/** Of attempts one after another. */
async function slowest(isOver, pauseMs, attempt) {
  let longest = 0;
  for (; !isOver(); await sleep(pauseMs)) longest = Math.max(longest, await timed(attempt));
  return longest;
}

async function startFlooder(flood, port) {
  const script = fileURLToPath(new URL('flooder.js', import.meta.url));
  const stdio = ['ignore', 'inherit', 'inherit', 'ipc'];
  const { child, stop } = launch(process.execPath, [script], { stdio });
  const messages = on(child, 'message', { close: ['exit'] });
  const next = async () => (await messages.next()).value[0];
  const ask = (question) => child.send(question) && next();
  await ask({ ...flood, port, key: readFileSync(userKey, 'utf8') });
  const flooder = { stop, answers: () => ask('how many?'), openedAt: Infinity };
  void next().then(() => {
    flooder.openedAt = performance.now();
  });
  return flooder;
}

async function measure(flood) {
  const gateway = await startGateway(flood.settings, flood.env);
  for (const username of ['ana', 'mallory']) {
    const account = { username, password: PASSWORD, public_keys: [PUBLIC_KEY] };
    await gateway.api('POST', '/api/v1/users', account);
  }
  const port = (await waysInto(gateway.ports))[flood.listener] ?? gateway.ports.ssh;
  // Two, so that each worker knows the address.
  const [tunnel, other] = [0, 1].map(() => openTunnel({ port, from: KNOWN_ADDRESS }));
  if (!(await tunnel.echo()) || !(await other.echo().finally(other.close)))
    throw new Error('no tunnel, even before the flood');

  let logins = 0;
  async function logIn(password) {
    // A new address is the hardest case, but nothing tells it from a flood that still brings new ones.
    const isKnown = flood.usersAreKnown || flooder.openedAt === Infinity;
    const from = isKnown ? KNOWN_ADDRESS : `127.250.${++logins}.1`;
    if (flood.listener === 'admin' && !(await isHealthy(gateway.ports.admin, from))) return false;
    const { echo, close } = openTunnel({ port, from, password });
    return echo().finally(close);
  }

  const flooder = await startFlooder(flood, gateway.ports[flood.listener]);
  const pids = processesOf(gateway);
  const [startedAt, cpuBefore] = [performance.now(), sum(pids.map(mainThreadMs))];
  await sleep(HEAD_START_MS);
  const isOver = () =>
    performance.now() > Math.max(startedAt + HEAD_START_MS, flooder.openedAt) + MEASURED_MS;
  const [key, password, echo] = await Promise.all([
    slowest(isOver, 500, () => logIn()),
    slowest(isOver, 500, () => logIn(PASSWORD)),
    slowest(isOver, 20, tunnel.echo),
  ]);
  const load = (sum(pids.map(mainThreadMs)) - cpuBefore) / (performance.now() - startedAt);
  const [memory, answers] = [Math.max(...pids.map(peakMiB)), await flooder.answers()];
  const log = sum(gateway.log().map(({ length }) => length)) / 1024;
  await flooder.stop();
  tunnel.close();
  await gateway.stop();
  return { answers, load, key, password, echo, memory, log };
}

function row(name, figures) {
  const targets = Object.entries(TARGETS);
  const missed = targets.filter(([figure, { most }]) => !(figures[figure] <= most));
  // A flood that reached nothing has shown nothing.
  const faults = [...missed.map(([figure]) => figure), ...(figures.answers > 0 ? [] : ['answers'])];
  return [
    name,
    figures.answers,
    figures.load.toFixed(2),
    ...targets.map(([figure]) =>
      figures[figure] < Infinity ? Math.round(figures[figure]) : 'failed',
    ),
    verdict(faults.join(', ') || 'all', faults.length === 0),
  ];
}

export async function floods(choose) {
  const rows = [];
  for (const flood of choose(FLOODS)) {
    rows.push(row(flood.name, await measure(flood)));
    console.error(rows.at(-1).join(' | '));
  }
  const titles = Object.values(TARGETS).map(({ title, most }) => `${title} (${most})`);
  printTable(
    'Floods: the worst of each figure, with its target in brackets',
    ['flood', 'answers', 'main threads, cores', ...titles, 'targets'],
    rows,
  );
}
