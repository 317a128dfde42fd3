// From the command to a port that takes connections.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { startGliderlabs, startSsh2 } from './peers.js';
import { interleaved, printTable, row, verdict } from './report.js';
import { addAccounts, dir, launchSallyport, startSallyport, startSshd } from './servers.js';

async function folderWith(accounts) {
  const gateway = await addAccounts(await startSallyport(), accounts);
  await gateway.stop();
  return gateway.data;
}

export async function start() {
  const [few, many] = [await folderWith(1000), await folderWith(100_000)];
  const makingKeys = { host_key_file: undefined };
  const ours = {
    'the first, which makes its keys': () =>
      launchSallyport(mkdtempSync(join(dir, 'new-')), makingKeys),
    'with 1,000 accounts': () => launchSallyport(few),
    'with 100,000 accounts': () => launchSallyport(many),
  };
  const starts = { ...ours, sshd: startSshd, ssh2: startSsh2, gliderlabs: startGliderlabs };
  const times = await interleaved(Object.values(starts), 7, async (begin) => {
    const server = await begin();
    await server.stop();
    return server.startMs;
  });
  const rows = Object.keys(starts).map((name, at) =>
    row(name, [times[at]], 0, name in ours ? verdict('under a second', times[at] < 1000) : ''),
  );
  printTable('Milliseconds to start', ['', 'median', 'target'], rows);
}
