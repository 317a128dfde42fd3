// Starts children, and reads from /proc what a process and its descendants use.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill();
});
process.on('SIGINT', () => process.exit(130));

export function launch(command, args, options = {}) {
  const startedAt = performance.now();
  const child = spawn(command, args, { stdio: 'ignore', ...options });
  children.add(child);
  const exited = once(child, 'exit').then(() => children.delete(child));
  const stop = () => {
    child.kill();
    return exited;
  };
  return { child, stop, startedAt };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Connects as soon as something listens. */
export async function connectSoon(port, options = {}) {
  for (let tries = 0; ; tries++) {
    const socket = connect({ port, host: '127.0.0.1', ...options });
    try {
      await once(socket, 'connect');
      return socket.on('error', () => {});
    } catch (error) {
      if (tries === 10_000) throw error;
      await sleep(3);
    }
  }
}

/** A process may end at any time. */
const unlessGone = (get, otherwise) => (path) => {
  try {
    return get(path, 'utf8');
  } catch {
    return otherwise;
  }
};
const [read, list] = [unlessGone(readFileSync, ''), unlessGone(readdirSync, [])];

/** The fields of proc_pid_stat(5) after the command's name. */
const statusOf = (pid) => read(`/proc/${pid}/stat`).split(') ').at(-1).split(' ').map(Number);

function family(root) {
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  const parents = pids.map((pid) => [Number(pid), statusOf(pid)[1]]);
  const members = [root];
  for (const member of members)
    members.push(...parents.filter(([, parent]) => parent === member).map(([pid]) => pid));
  return members;
}

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const TICKS_PER_SECOND = 100;

/** User and system time: of living threads to the nanosecond, and of ended children in ticks. */
export function cpuSeconds(root) {
  const ofThread = (thread) => Number(read(`${thread}/schedstat`).split(' ')[0]) / 1e9;
  const ofProcess = (pid) => [
    ...list(`/proc/${pid}/task`).map((id) => ofThread(`/proc/${pid}/task/${id}`)),
    sum(statusOf(pid).slice(13, 15)) / TICKS_PER_SECOND,
  ];
  return sum(family(root).flatMap(ofProcess));
}

/** Proportional set size, which counts pages that processes share only once. */
export function memoryKiB(root) {
  return sum(
    family(root).map((pid) =>
      Number(/^Pss: +(\d+)/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1] ?? 0),
    ),
  );
}
