// The built gateway on loopback, with every listener open and every limit at its default.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, launch } from '../bench/processes.js';
import { dir, main, userKey } from '../bench/servers.js';

export const PUBLIC_KEY = readFileSync(`${userKey}.pub`, 'utf8');
export const PASSWORD = 'the right password';
const TOKEN = 'soak';
const START_TIMEOUT_MS = 60_000;

export const tlsFiles = { cert_file: join(dir, 'tls.pem'), key_file: join(dir, 'tls.key') };
const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost'.split(' ');
execFileSync('openssl', [...request, '-out', tlsFiles.cert_file, '-keyout', tlsFiles.key_file], {
  stdio: 'ignore',
});

export async function until(condition, timeoutMs = 20_000) {
  for (const deadline = performance.now() + timeoutMs; !(await condition()); await sleep(25))
    if (performance.now() > deadline) throw new Error(`timed out: ${condition}`);
}

export async function startGateway(settings, env = {}) {
  const ports = {};
  for (const name of ['ssh', 'tls', 'web', 'admin']) ports[name] = await freePort();
  const data = mkdtempSync(join(dir, 'gateway-'));
  const [config, logFile] = [join(data, 'config.json'), join(data, 'log')];

  function configure(changes) {
    const listeners = {
      listen: `127.0.0.1:${ports.ssh}`,
      tls_forwarders: [{ listen: `127.0.0.1:${ports.tls}`, ...tlsFiles }],
      web_listen: `127.0.0.1:${ports.web}`,
      web_enable_proxy: true,
      admin_listen: `127.0.0.1:${ports.admin}`,
    };
    writeFileSync(`${config}.new`, JSON.stringify({ ...listeners, ...settings, ...changes }));
    renameSync(`${config}.new`, config);
  }

  /** Rejects unless the answer is a success. */
  async function api(method, path, body, signal = AbortSignal.timeout(20_000)) {
    const response = await fetch(`http://127.0.0.1:${ports.admin}${path}`, {
      method,
      headers: { Authorization: `Bearer ${TOKEN}` },
      body: body && JSON.stringify(body),
      signal,
    });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response;
  }

  configure({});
  const { child, stop } = launch(process.execPath, [main, '--config', config], {
    stdio: ['ignore', 'ignore', openSync(logFile, 'w')],
    // One set of host keys serves all, since an RSA key takes seconds to make.
    env: {
      PATH: '/usr/bin:/bin',
      DATA_DIR: data,
      SSH_HOST_KEY_PATH: dir,
      ADMIN_TOKEN: TOKEN,
      ...env,
    },
  });
  const log = () => readFileSync(logFile, 'utf8').split('\n').slice(0, -1);
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  const isListening = () => log().some((line) => line.includes('"msg":"listening"'));
  await until(() => isListening() || !isRunning(), START_TIMEOUT_MS);
  if (!isRunning()) throw new Error(`the gateway did not start:\n${log().join('\n')}`);
  return { ports, pid: child.pid, stop, isRunning, log, api, configure };
}
