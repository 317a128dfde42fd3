// Runs the fuzzers, one after another. See README.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { parseArgs, types } from 'node:util';
import { buildTarget } from './build.js';
import { installJazzer } from './install.js';

const here = (...parts) => join(import.meta.dirname, ...parts);
const TARGETS = readdirSync(here('targets')).map((file) => basename(file, '.js'));
/** By the clock, so it only bounds a hang. Jazzer.js overrides libFuzzer's flag for it. */
const TIMEOUT = ['--timeout', '60000'];
const LIMITS = ['-rss_limit_mb=1536', '-report_slow_units=60'];
/** What the fuzzer prints while all is well. */
const ROUTINE = /^(#\d|progress:|INFO:|Skip loading|Dictionary:|Done \d|###|"|0x|MS:|Base64:|$)/;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      minutes: { type: 'string', default: '10' },
      corpus: { type: 'string', default: here('corpus') },
      replay: { type: 'string' },
      coverage: { type: 'boolean' },
    },
  });
  const unknown = positionals.find((name) => !TARGETS.includes(name));
  if (unknown) throw new Error(`there is no target ${unknown}; there are ${TARGETS.join(', ')}`);
  if (!(Number(values.minutes) > 0)) throw new Error('--minutes must be a number above 0');
  if (values.replay && positionals.length !== 1) throw new Error('--replay needs one target');
  return { ...values, names: positionals.length > 0 ? positionals : TARGETS };
}

function folder(path) {
  mkdirSync(path, { recursive: true });
  return path;
}

/** Writes the target's seeds and dictionary, and returns libFuzzer's arguments for them. */
async function writeInputs({ seeds, words = [], maxLength = 4096 }, dir) {
  for (const [index, seed] of (await seeds()).entries())
    writeFileSync(join(folder(join(dir, 'seeds')), String(index)), seed);
  const quote = (word) => `"${Buffer.from(word).toString('hex').replace(/../g, '\\x$&')}"\n`;
  writeFileSync(join(dir, 'words'), ['\0\0\0\0', ...words].map(quote).join(''));
  return [join(dir, 'seeds'), `-dict=${join(dir, 'words')}`, `-max_len=${maxLength}`];
}

async function run(jazzer, name, { minutes, corpus, replay, coverage }) {
  const dir = here('build', replay || coverage ? `${name}-replay` : name);
  const path = await buildTarget(name, dir);
  const target = await import(path);
  const isAsync = types.isAsyncFunction(target.fuzz);
  const inputs = replay
    ? [resolve(replay)]
    : [folder(resolve(corpus, name)), ...(await writeInputs(target, dir))];
  const finding = join(folder(here('findings')), `${name}-${Date.now()}`);
  const job = { target: path, isAsync, seconds: 60 * minutes };
  const child = spawn(
    jazzer[0],
    [
      ...[
        ...jazzer.slice(1),
        here('entry.js'),
        '--includes',
        join(dir, 'src'),
        '--disableBugDetectors',
        '.*',
      ],
      ...TIMEOUT,
      ...(isAsync ? [] : ['--sync']),
      ...(coverage ? ['--coverage', '--coverageReporters', 'text', '--', '-runs=0'] : ['--']),
      ...[...inputs, ...LIMITS, `-exact_artifact_path=${finding}`],
    ],
    // biome-ignore lint/style/noProcessEnv: the fuzzer inherits it.
    { cwd: dir, env: { ...process.env, FUZZ_JOB: JSON.stringify(job) }, stdio: [0, 1, 'pipe'] },
  );
  child.stderr.pipe(createWriteStream(join(dir, 'log')));
  const row = await follow(child);
  return existsSync(finding) ? { ...row, finding: relative('.', finding) } : row;
}

/** Resolves to the fuzzer's row of the table. */
async function follow(child) {
  const row = { runs: 0, 'CPU minutes': 0, edges: 0, finding: 'none' };
  let wasInterrupted = false;
  createInterface(child.stderr).on('line', (line) => {
    const [, runs, seconds] = /^progress: (\d+) runs, (\S+) s/.exec(line) ?? [];
    if (runs)
      Object.assign(row, { runs: Number(runs), 'CPU minutes': Math.floor(seconds / 6) / 10 });
    row.edges = Number(/^#\d.* cov: (\d+)/.exec(line)?.[1] ?? row.edges);
    if (line.includes('run interrupted')) wasInterrupted = true;
    else if (!ROUTINE.test(line)) console.error(line.slice(0, 300));
  });
  const [code, signal] = await once(child, 'close');
  if (code !== 0 && !wasInterrupted) row.finding = `ended with ${code ?? signal}`;
  return row;
}

const options = readArguments();
const jazzer = installJazzer();
const rows = {};
for (const name of options.names) {
  console.error(`${name}…`);
  rows[name] = await run(jazzer, name, options);
}
console.table(rows);
process.exit(Object.values(rows).every(({ finding }) => finding === 'none') ? 0 : 1);
