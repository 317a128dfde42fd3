import { spawn } from 'node:child_process';
import { cleanUp } from './cleanup.ts';

/** Nothing of the developer's environment, such as PG_DSN or an SSH agent, reaches a child. */
const BASE_ENV = { PATH: process.env.PATH, LANG: 'C.UTF-8', TZ: 'UTC' };

/** OpenSSH 9.2's sleeps through a signal that comes just before it polls, so it may need another. */
const isOpenSshClient = (word) => /(^|\/)ssh$/.test(word);

/**
 * Starts a program that is killed when the test ends. `input` is written and ends its stdin;
 * without it stdin stays open. With `collect: false`, reading stdout is up to the caller.
 */
export function start(
  command,
  args,
  { env = {}, input = undefined, collect = true, ...options } = {},
) {
  const child = spawn(command, args, { ...options, env: { ...BASE_ENV, ...env } });
  const output = [];
  const running = {
    child,
    stderr: '',
    get bytes() {
      return Buffer.concat(output);
    },
    get stdout() {
      return this.bytes.toString();
    },
    get isRunning() {
      return child.exitCode === null && child.signalCode === null;
    },
    /** Resolves to `{ code, signal, stdout, bytes, stderr }`. */
    exited: new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (code, signal) => {
        const { stdout, bytes, stderr } = running;
        resolve({ code, signal, stdout, bytes, stderr });
      });
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      if (![command, ...args].some(isOpenSshClient)) return running.exited;
      const again = setInterval(() => child.kill(signal), 200);
      return running.exited.finally(() => clearInterval(again));
    },
  };
  if (collect) child.stdout.on('data', (chunk) => output.push(chunk));
  child.stderr.setEncoding('utf8').on('data', (text) => {
    running.stderr += text;
  });
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  cleanUp(() => {
    // A grandchild may hold the pipes open.
    child.stdout.destroy();
    child.stderr.destroy();
    return running.stop('SIGKILL').catch(() => {});
  });
  return running;
}

/** Runs a program to its end. */
export const run = (command, args, options = {}) =>
  start(command, args, { input: '', ...options }).exited;

/** Runs a program that must succeed, and returns its output. */
export async function output(command, args, options = {}) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} exited with ${code}: ${stderr}`);
  return stdout;
}
