import { atMostTimes, compareCpu } from './cpu.js';
import { requireNativeSsh2 } from './peers.js';
import { startSessionServer } from './servers.js';
import { startSessionTraffic } from './traffic.js';

export async function sessions() {
  requireNativeSsh2();
  const servers = [await startSessionServer('Sallyport'), await startSessionServer('ssh2')];
  await compareCpu(
    'through a session of the library',
    servers,
    startSessionTraffic,
    atMostTimes(1),
  );
}
