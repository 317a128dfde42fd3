// `npm run bench [-- NAME…]`. docs/performance.md has the method. Linux only, and all on loopback.
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { accounts } from './accounts.js';
import { cpu } from './cpu.js';
import { crowd } from './crowd.js';
import { database } from './database.js';
import { distance } from './distance.js';
import { latency } from './latency.js';
import { logins } from './logins.js';
import { memory } from './memory.js';
import { rates } from './rates.js';
import { relay } from './relay.js';
import { reverse } from './reverse.js';
import { scale } from './scale.js';
import { sessions } from './sessions.js';
import { sshd } from './sshd.js';
import { start } from './start.js';
import { websocket } from './websocket.js';
import { workers } from './workers.js';

const benchmarks = {
  cpu,
  logins,
  memory,
  latency,
  distance,
  crowd,
  scale,
  start,
  rates,
  workers,
  database,
  accounts,
  sessions,
  relay,
  websocket,
  reverse,
  sshd,
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
if (!names.every((name) => Object.hasOwn(benchmarks, name))) {
  console.error(`The benchmarks are: ${Object.keys(benchmarks).join(', ')}`);
  process.exit(2);
}

const openSsh = spawnSync('ssh', ['-V'], { encoding: 'utf8' }).stderr.trim();
console.log(`${cpus().length} cores, ${cpus()[0].model}; Node ${process.version}; ${openSsh}`);
for (const name of names) await benchmarks[name]();
process.exit();
