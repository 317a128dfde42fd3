// A relayed connection against a plain tunnel, and against going to the upstream directly.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { atMostTimes, compareCpu } from './cpu.js';
import { interleaved, median, printTable, verdict } from './report.js';
import { startSallyport, startSshd, userKey } from './servers.js';
import { launchSsh, startTraffic } from './traffic.js';

const KEYSTROKES = 300;
const TARGET_MS = 1;

/** The median time from a key to its echo, on a terminal. */
async function echoMs(server) {
  const args = ['-tt', 'stty raw -echo; echo ready; exec cat'];
  const { child, stop } = launchSsh(server, 'chacha20-poly1305@openssh.com', args, [
    'pipe',
    'pipe',
    'ignore',
  ]);
  const next = async () =>
    String(await once(child.stdout, 'data', { signal: AbortSignal.timeout(30_000) }));
  while (!(await next()).includes('ready'));
  const times = [];
  while (times.length < KEYSTROKES) {
    await sleep(5);
    const start = performance.now();
    child.stdin.write('x');
    await next();
    times.push(performance.now() - start);
  }
  await stop();
  return median(times);
}

export async function relay() {
  const sshd = await startSshd();
  const auth = { type: 'key', privateKey: readFileSync(userKey, 'utf8') };
  const target = {
    type: 'upstream',
    host: '127.0.0.1',
    port: sshd.port,
    user: sshd.user,
    insecure: true,
    auth,
  };
  const relaying = { ...(await startSallyport({ target })), name: 'relayed' };

  const [through, direct] = await interleaved([relaying, sshd], 5, echoMs);
  const figures = [through, direct, through - direct].map((ms) => ms.toFixed(2));
  printTable(
    "Milliseconds to a keystroke's echo",
    ['relayed', 'directly to sshd', 'added', 'target'],
    [[...figures, verdict(`under ${TARGET_MS} ms`, through - direct < TARGET_MS)]],
  );

  const plain = { ...(await startSallyport()), name: 'plain tunnel' };
  await compareCpu('through ssh -L', [relaying, plain], startTraffic, atMostTimes(2.2));
  await sshd.stop();
}
