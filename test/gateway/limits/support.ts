import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../support/cleanup.ts';
import { startGateway } from '../../support/gateway.ts';
import { tcpServer } from '../../support/net.ts';
import { until } from '../../support/wait.ts';

const SHIFTED_CLOCK = new URL('shifted-clock.mjs', import.meta.url);

export const MB = 1_000_000;

/** A gateway whose clock starts at `time` and can be set, with helpers for `/api/v1`. */
export async function gatewayAt(time, { dir = tempDir(), env = {}, config = {} } = {}) {
  let ahead;
  const writeClock = (to) => {
    ahead = new Date(to).getTime() - Date.now();
    writeFileSync(join(dir, 'clock'), String(ahead));
  };
  writeClock(time);
  const gateway = await startGateway({
    dir,
    config,
    env: { ...env, NODE_OPTIONS: `--import=${SHIFTED_CLOCK}` },
  });

  async function v1(method, path, body = undefined) {
    const headers = { 'Content-Type': 'application/json' };
    const response = await gateway.api(`/api/v1${path}`, {
      method,
      ...(body && { headers, body: JSON.stringify(body) }),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${response.status} ${text}`);
    return text && JSON.parse(text);
  }

  return {
    ...gateway,
    v1,
    account: ({ user }) => v1('GET', `/users/${user}`),
    /** Creates an account, and resolves to its login. */
    async add(user, fields = {}) {
      await v1('POST', '/users', { username: user, password: 'secret', ...fields });
      return { user, password: 'secret' };
    },
    async setClock(to) {
      const before = gateway.logs('clock set').length;
      writeClock(to);
      gateway.process.child.kill('SIGUSR2');
      await until(() => gateway.logs('clock set').length > before);
    },
    async restart(signal = 'SIGTERM', changes = {}) {
      await gateway.process.stop(signal);
      return gatewayAt(Date.now() + ahead, { dir, env, config, ...changes });
    },
  };
}

/** Writes for as long as the stream lasts. */
export function flood(stream) {
  const chunk = Buffer.alloc(256 * 1024);
  const write = () => {
    while (stream.writable && stream.write(chunk));
  };
  stream.on('drain', write);
  write();
}

export const endlessSource = () => tcpServer((socket) => flood(socket.resume()));

/** A destination that counts the bytes that it has `received`. */
export async function countingSink() {
  const sink = await tcpServer((socket) =>
    socket
      .on('data', (bytes) => {
        sink.received += bytes.length;
      })
      .on('end', () => socket.end()),
  );
  return Object.assign(sink, { received: 0 });
}
