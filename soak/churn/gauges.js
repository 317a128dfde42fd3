// What a server holds while it is at rest, and whether that levels off.
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { sum } from '../../bench/processes.js';
import { verdict } from '../../bench/report.js';
import { dir } from '../../bench/servers.js';

/** How much each may grow for each process, from the second quarter of the run to the last. */
const GAUGES = {
  heap: { title: 'heap after GC, KiB', allowance: 256 },
  buffers: { title: 'buffers, KiB', allowance: 1024 },
  // It swings by about this much, since the other threads' garbage is not collected for a sample.
  rss: { title: 'RSS, KiB', allowance: 32 * 1024 },
  descriptors: { title: 'descriptors', allowance: 1 },
  timers: { title: 'timers', allowance: 2 },
  handles: { title: 'active handles', allowance: 1 },
  children: { title: 'child processes', allowance: 0 },
};

function descendantsOf(pid) {
  try {
    return readdirSync(`/proc/${pid}/task`)
      .flatMap((id) => readFileSync(`/proc/${pid}/task/${id}/children`, 'utf8').match(/\d+/g) ?? [])
      .flatMap((child) => [child, ...descendantsOf(child)]);
  } catch {
    // It has ended meanwhile.
    return [];
  }
}

/** One server's figures over the run. Its processes must be started with `env`. */
export class Gauges {
  #folder = mkdtempSync(join(dir, 'probes-'));
  #samples = [];
  #processes = 0;

  get env() {
    const probe = new URL(`probe.js?folder=${encodeURIComponent(this.#folder)}`, import.meta.url);
    return { NODE_OPTIONS: `--expose-gc --import=${probe}` };
  }

  /** Rejects if a process that had the probe has ended, as a worker that crashed has. */
  async sample(pid) {
    const sockets = readdirSync(this.#folder).map((name) => connect(join(this.#folder, name)));
    const answers = await Promise.all(sockets.map(json));
    const totals = Object.keys(answers[0]).map((name) => [
      name,
      Math.round(sum(answers.map((answer) => answer[name]))),
    ]);
    this.#processes = answers.length;
    this.#samples.push({ ...Object.fromEntries(totals), children: descendantsOf(pid).length });
    return this.#samples.at(-1);
  }

  /** Each quarter counts by its lowest sample, since what is merely late to go does not raise that. */
  rows() {
    const length = this.#samples.length / 4;
    return Object.entries(GAUGES).map(([name, { title, allowance }]) => {
      const values = this.#samples.map((sample) => sample[name]);
      const floors = [0, 1, 2, 3].map((quarter) =>
        Math.min(...values.slice(quarter * length, (quarter + 1) * length)),
      );
      const allowed = allowance * this.#processes;
      return [title, ...floors, verdict(`at most +${allowed}`, floors[3] - floors[1] <= allowed)];
    });
  }
}
