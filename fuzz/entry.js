// What Jazzer.js runs: one target, inside the checks that hold for all of them.
import dgram from 'node:dgram';
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';

const MAX_SECONDS_PER_INPUT = 2;
const REPORT_SECONDS = 2;
const PROGRAM_ERRORS = [TypeError, RangeError, ReferenceError, SyntaxError];
/** Node's own way of refusing a key or a URL is a TypeError. */
const REFUSALS = /^ERR_(CRYPTO|OSSL|INVALID_URL|MISSING_PASSPHRASE)/;

// biome-ignore lint/style/noProcessEnv: Jazzer.js passes no arguments to a target.
const job = JSON.parse(process.env.FUZZ_JOB);

let fault;
function note(error) {
  fault ??= error instanceof Error ? error : new Error(String(error));
}

globalThis.onCaught = (error) => {
  const isOurs = PROGRAM_ERRORS.some((type) => error instanceof type) && !REFUSALS.test(error.code);
  if (isOurs || error?.code === 'ERR_ASSERTION') note(error);
};
process.on('unhandledRejection', note).on('uncaughtException', note);
process.emitWarning = (warning, options) => note(options?.detail ?? warning);

function noNetwork() {
  note(new Error('a target tried to use the network'));
  throw fault;
}
net.Socket.prototype.connect = net.Server.prototype.listen = noNetwork;
dgram.createSocket = dns.lookup = dns.promises.lookup = noNetwork;
syncBuiltinESMExports();

const target = await import(job.target);
target.replaceSystem?.();
syncBuiltinESMExports();
if (fault) throw fault;

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const start = cpuSeconds();
let [runs, spent, reported] = [0, 0, 0];

function afterInput() {
  const before = spent;
  spent = cpuSeconds() - start;
  runs++;
  if (spent - before > MAX_SECONDS_PER_INPUT) note(`one input took ${spent - before} s`);
  const isOver = spent >= job.seconds && before < job.seconds;
  if (fault || isOver || spent - reported > REPORT_SECONDS) {
    reported = spent;
    console.error(`progress: ${runs} runs, ${spent.toFixed(1)} s`);
  }
  if (fault) throw fault;
  // libFuzzer's own limit is by the clock, which says little on a busy machine.
  if (isOver) process.kill(process.pid, 'SIGINT');
}

function runNow(input) {
  try {
    target.fuzz(input);
  } catch (error) {
    note(error);
  }
  afterInput();
}

const runInTurns = (input) => target.fuzz(input).catch(note).then(afterInput);

export const fuzz = job.isAsync ? runInTurns : runNow;
