import { join } from 'node:path';
import { connect, createServer } from '../../../src/index.ts';
import { cleanUp, tempDir } from '../../support/cleanup.ts';
import { run } from '../../support/process.ts';
import { ssh } from '../../support/ssh.ts';
import { until } from '../../support/wait.ts';

export const ANA = { user: 'ana', password: 'secret' };
export const AUTH = { password: (_, password) => password === ANA.password };

const hello = (session) => session.write(`hello ${session.user}`);

/** A server that does not listen yet. `errors` holds what reached `onError`. */
export function unstarted(options = {}, handler = hello) {
  const errors = [];
  const onError = (error) => errors.push(error);
  const server = createServer({ auth: AUTH, onError, ...options }, handler);
  cleanUp(() => server.close());
  return { server, errors };
}

export async function serve(options = {}, handler = hello) {
  const made = unstarted(options, handler);
  return { ...made, ...(await made.server.listen({ host: '127.0.0.1', port: 0 })) };
}

/** Starts a command with the stock client, whose stdin stays open unless there is `input`. */
export const begin = (server, command, { login = ANA, args = [], ...options } = {}) =>
  ssh(server, login, [...args, '-o', 'LogLevel=ERROR'], { command: [command], ...options });

export const exec = (server, command = 'x', options = {}) =>
  begin(server, command, { input: '', ...options }).exited;

export function plink({ port }, hostKey, command) {
  const options = ['-batch', '-noagent', '-noshare', '-hostkey', hostKey.publicKey.fingerprint];
  const target = ['-P', port, '-l', ANA.user, '-pw', ANA.password, '127.0.0.1'];
  return run('plink', [...options, ...target, command], { env: { HOME: tempDir() } });
}

export function dbclient({ port }, command) {
  const env = { HOME: tempDir(), DROPBEAR_PASSWORD: ANA.password };
  return run('dbclient', ['-y', '-p', port, '-l', ANA.user, '127.0.0.1', command], {
    env,
    detached: true,
  });
}

/** Our own client, for what no stock one can be made to do. */
export async function ourClient({ port }, options = {}) {
  const client = await connect({
    host: '127.0.0.1',
    port,
    ...ANA,
    hostKey: () => true,
    ...options,
  });
  cleanUp(() => client.close());
  return client;
}

/** Starts a ControlMaster, and returns the arguments that use it. */
export async function controlMaster(server) {
  const args = ['-S', join(tempDir(), 'control')];
  ssh(server, ANA, [...args, '-M', '-N']);
  await until(async () => (await ssh(server, ANA, [...args, '-O', 'check']).exited).code === 0);
  return args;
}

export const aborted = (signal) =>
  new Promise((resolve) =>
    signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve),
  );

export const messages = ({ errors }) => errors.map(({ message }) => message);

export function boom() {
  throw new Error('boom');
}
