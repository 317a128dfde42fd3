import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { connect, createServer, runCommand } from '../../../src/index.ts';
import { cleanUp } from '../../support/cleanup.ts';
import { ssh } from '../../support/ssh.ts';
import { until } from '../../support/wait.ts';

const LOGIN = { user: 'alice', password: 'secret' };

/** Our own client, for what stock ones cannot be told to do: signals, modes, not reading. */
export async function connectTo({ port }) {
  const client = await connect({ host: '127.0.0.1', port, ...LOGIN, hostKey: () => true });
  cleanUp(() => client.close());
  return client;
}

/** A server whose handler is `runCommand`. `running` counts the handlers that have not returned. */
export async function commandServer(options = {}, before = undefined) {
  const host = { errors: [], running: 0 };
  const server = createServer(
    { auth: { password: () => true }, onError: (error) => host.errors.push(error) },
    async (session) => {
      host.running++;
      await before?.(session);
      await runCommand(session, options).finally(() => host.running--);
    },
  );
  const { port } = await server.listen({ host: '127.0.0.1', port: 0 });
  cleanUp(async () => {
    await server.close();
    await until(() => host.running === 0);
  });
  return Object.assign(host, {
    port,
    server,
    ssh: (command, { args = [], ...rest } = {}) =>
      ssh({ port }, LOGIN, ['-o', 'LogLevel=ERROR', ...args], { command: [command], ...rest }),
  });
}

/** Collects a remote process's output as `text`. */
export function watch(remote) {
  const seen = { text: '', shows: (pattern) => until(() => pattern.exec(seen.text)) };
  remote.on('data', (chunk) => {
    seen.text += chunk;
  });
  return seen;
}

/** The letter that `ps` shows, or nothing if the process is gone. */
export function stateOf(pid) {
  try {
    return /\) (\S) [^)]*$/.exec(readFileSync(`/proc/${pid}/stat`, 'latin1'))[1];
  } catch {
    return undefined;
  }
}

/** An orphan's zombie is for init to collect, which in a container may never happen. */
export const isAlive = (pid) => ![undefined, 'Z'].includes(stateOf(pid));

/** The pipes and terminals that this process holds. */
export const heldDescriptors = () =>
  readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      const target = readlinkSync(`/proc/self/fd/${fd}`);
      return /^(pipe:|\/dev\/pt)/.test(target) ? target : [];
    } catch {
      return [];
    }
  });
