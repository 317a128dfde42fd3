// The flood's own process, so that its work does not delay the measuring. It dials only loopback.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { KINDS } from './kinds.js';

/** In case the parent hangs. */
const MAX_LIFE_MS = 120_000;
setTimeout(() => process.exit(1), MAX_LIFE_MS);
process.on('disconnect', () => process.exit());

/** The real users come from 127.250.0.0/16. */
const inOwnNetwork = (number) => `127.${1 + ((number >> 8) % 240)}.${number & 0xff}.1`;

let opened = 0;
const SOURCES = {
  'one address': () => '127.1.0.1',
  'many networks': (slot) => inOwnNetwork(slot),
  'ever new addresses of 16 networks': () => `127.1.${opened & 15}.${1 + ((opened >> 4) % 254)}`,
  'ever new networks': () => inOwnNetwork(opened),
};

const [flood] = await once(process, 'message');
let answers = 0;
const serve = await KINDS[flood.kind](flood, () => ++answers);

function open(slot) {
  opened++;
  const localAddress = SOURCES[flood.source](slot);
  const socket = connect({ host: '127.0.0.1', port: flood.port, localAddress, noDelay: true });
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  Promise.resolve(serve(socket)).catch(() => socket.destroy());
  return closed;
}

async function keepOpen(slot) {
  for (;;) {
    await open(slot);
    if (flood.pauseMs) await sleep(flood.pauseMs);
  }
}

process.send('ready');
for (let slot = 0; slot < flood.connections; slot++) {
  void keepOpen(slot);
  if (slot % 100 === 99) await nextTurn();
}
process.send('all are opened');
process.on('message', () => process.send(answers));
