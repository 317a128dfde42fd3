// Uses every mode again and again, and looks between rounds at what the servers still hold.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { printTable, verdict } from '../../bench/report.js';
import { startClient } from '../stock-ssh.js';
import { DROP_IN_MODES, GATEWAY_MODES } from './modes.js';
import { dropInUnderChurn, gatewayUnderChurn, LACKS } from './servers.js';
import { Visit } from './visit.js';

const ROUNDS_PER_MINUTE = 1.6;
/** Between the starts of two visits. It keeps the load light. */
const PACE_MS = 150;
const VISIT_TIMEOUT_MS = 30_000;
/** A session's processes get two seconds to leave. */
const SETTLE_MS = 3000;

let visits = 0;

/** One mode on one server. */
class Activity {
  clean = 0;
  cut = 0;
  faults = [];
  running;
  #lastDurationMs;

  constructor(server, mode) {
    this.server = server;
    this.mode = mode;
  }

  /** Every third visit is cut off, at any moment of the time that a whole one takes. */
  async visit() {
    const isCut = this.clean > 0 && (this.clean + this.cut) % 3 === 2;
    const end = new AbortController();
    setMaxListeners(0, end.signal);
    const lifeMs = isCut ? Math.random() * this.#lastDurationMs : VISIT_TIMEOUT_MS;
    const timer = setTimeout(() => end.abort(), lifeMs);
    const startedAt = performance.now();
    try {
      await this.mode.run(new Visit(this.server, visits++, end.signal));
      if (!isCut) this.#lastDurationMs = performance.now() - startedAt;
      this[isCut ? 'cut' : 'clean']++;
    } catch (error) {
      if (isCut) this.cut++;
      else this.#noteFault(end.signal.aborted ? { message: 'it took too long' } : error);
    }
    clearTimeout(timer);
    end.abort();
    this.running = undefined;
  }

  #noteFault({ message }) {
    this.faults.push(message);
    console.error(`${this.server.name}, ${this.mode.name}: ${message}`);
  }
}

/** Gives the server `stay`, which keeps one connection of a user open until the end. */
function withResidents(server) {
  const users = new Set();
  function stay(user, args) {
    if (!users.has(user)) startClient('ssh', { port: server.ports.ssh, user }, args);
    users.add(user);
  }
  return { ...server, stay };
}

async function runRounds(servers, activities, minutes) {
  const rounds = 4 * Math.ceil((minutes * ROUNDS_PER_MINUTE) / 4);
  const startedAt = performance.now();
  for (let round = 1, turn = 0; round <= rounds; round++) {
    const busyUntil = startedAt + (round * minutes * 60_000) / rounds - SETTLE_MS;
    do {
      const activity = activities[turn++ % activities.length];
      activity.running ??= activity.visit();
      await sleep(PACE_MS);
    } while (performance.now() < busyUntil);
    await Promise.all(activities.map(({ running }) => running));
    await sleep(SETTLE_MS);
    for (const { name, gauges, pid } of servers)
      console.error(`${round}/${rounds} ${name}: ${JSON.stringify(await gauges.sample(pid))}`);
  }
}

function modeRow({ name, needs }, activities) {
  if (LACKS[needs]) return [name, '', '', '', `left out: needs ${needs}`];
  const own = activities.filter(({ mode }) => mode.name === name);
  const total = (count) => own.reduce((sum, activity) => sum + count(activity), 0);
  const [clean, faults] = [total(({ clean }) => clean), total(({ faults }) => faults.length)];
  return [name, clean, total(({ cut }) => cut), faults, verdict('none', clean > 0 && !faults)];
}

export async function churn(choose, minutes) {
  const modes = choose([...GATEWAY_MODES, ...DROP_IN_MODES]);
  const servers = [
    await gatewayUnderChurn('gateway'),
    await gatewayUnderChurn('two workers', { WORKERS: '2' }),
    await dropInUnderChurn('drop-in sshd'),
  ].map(withResidents);
  const activities = modes
    .filter(({ needs }) => !LACKS[needs])
    .flatMap((mode) =>
      (GATEWAY_MODES.includes(mode) ? servers.slice(0, 2) : servers.slice(2)).map(
        (server) => new Activity(server, mode),
      ),
    );
  await runRounds(servers, activities, minutes);

  printTable(
    'Visits',
    ['mode', 'whole', 'cut off', 'wrong results', 'target'],
    modes.map((mode) => modeRow(mode, activities)),
  );
  printTable(
    `At rest, the lowest in each quarter of ${minutes} minutes`,
    ['server', 'figure', '1st', '2nd', '3rd', '4th', 'from 2nd to 4th'],
    servers.flatMap(({ name, gauges }) => gauges.rows().map((row) => [name, ...row])),
  );
  const errors = servers.flatMap(({ log }) => log?.() ?? []).filter((line) => !isRoutine(line));
  console.log(`\n${verdict('No errors in the logs', errors.length === 0)}`);
  for (const line of errors.slice(0, 10)) console.log(line);
  for (const server of servers) await server.stop();
}

/** Node's own warnings, as of too many listeners, are not JSON. */
const isRoutine = (line) => /^\{"level":"(info|warn)"/.test(line);
