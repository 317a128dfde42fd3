// Runs the client of `go/load`.
import { createInterface } from 'node:readline';
import { goProgram } from './go.js';
import { startRelay } from './peers.js';
import { freePort, launch } from './processes.js';
import { userKey } from './servers.js';

/** `next()` resolves to each result that it prints. `pid` is the server's. */
export async function startLoad(mode, server, { forwards = true, ...settings } = {}) {
  const destination = await freePort();
  const relay = server.isPlain ? await startRelay(destination) : undefined;
  const flags = {
    address: `127.0.0.1:${(relay ?? server).port}`,
    plain: Boolean(relay),
    key: userKey,
    user: server.user,
    accounts: server.accounts ?? 0,
    destination: forwards ? `127.0.0.1:${destination}` : '',
    ...settings,
  };
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  const stdio = ['pipe', 'pipe', 'inherit'];
  const { child, stop } = launch(goProgram('load'), [...args, mode], { stdio });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    pid: (relay ?? server).pid,
    async next() {
      const { value, done } = await lines.next();
      if (done) throw new Error(`the load on ${server.name} failed`);
      return JSON.parse(value);
    },
    stop: () => Promise.all([stop(), relay?.stop()]),
  };
}

/** Resolves once they are all open. */
export async function holdTunnels(server, tunnels) {
  const load = await startLoad('idle', server, { tunnels });
  await load.next();
  return load;
}
