// The other servers that Sallyport is compared with, and a plain TCP relay as the floor.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { goProgram } from './go.js';
import { freePort, launch } from './processes.js';
import { hostKey, ready, startSallyport, startSshd, userKey } from './servers.js';

export function requireNativeSsh2() {
  if (!createRequire(import.meta.url)('ssh2/lib/protocol/crypto.js').bindingAvailable)
    throw new Error('ssh2 would lose without its native part. Build that with: npm rebuild ssh2');
}

export async function startSsh2() {
  requireNativeSsh2();
  const port = await freePort();
  const script = fileURLToPath(new URL('ssh2-server.js', import.meta.url));
  const args = [script, String(port), hostKey, `${userKey}.pub`];
  return ready('ssh2', launch(process.execPath, args), port, 'bench');
}

export async function startGliderlabs() {
  const port = await freePort();
  const args = [`127.0.0.1:${port}`, hostKey, `${userKey}.pub`];
  return ready('gliderlabs', launch(goProgram('gliderlabs'), args), port, 'bench');
}

export async function startRelay(toPort, delayMs = 0) {
  const port = await freePort();
  const args = [`-address=127.0.0.1:${port}`, `-to=127.0.0.1:${toPort}`, `-delay=${delayMs}ms`];
  return ready('TCP relay', launch(goProgram('relay'), args), port);
}

/** Stands among the servers. A relay has one destination, so each measurement starts its own. */
export const PLAIN_RELAY = { name: 'TCP relay', isPlain: true, stop() {} };

/** In the order of every table's columns. */
export async function startRivals() {
  return [
    await startSallyport(),
    await startSshd(),
    await startSsh2(),
    await startGliderlabs(),
    PLAIN_RELAY,
  ];
}
