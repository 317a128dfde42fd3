import { getDiffieHellman } from 'node:crypto';
import { DisconnectError } from '../errors.ts';
import { Thread } from '../io/thread.ts';
import { FairPool } from '../scheduling/fair-pool.ts';
import { decodeMpint, toBigInt } from '../wire/reader.ts';
import { encodeMpint, ownCopy, Writer } from '../wire/writer.ts';
import type { Agreement } from './agreement.ts';
import { invalidShare } from './elliptic.ts';
import type { DhRequest, DhResult } from './finite-field-worker.ts';

export interface Group {
  prime: Buffer;
  generator: Buffer;
  /** Of a standard group. */
  name?: string;
}

/** The groups of RFC 3526 by size in bits, smallest first. */
const GROUP_NAMES = {
  2048: 'modp14',
  3072: 'modp15',
  4096: 'modp16',
  6144: 'modp17',
  8192: 'modp18',
};
type GroupSize = keyof typeof GROUP_NAMES;

export function standardGroup(bits: GroupSize): Group {
  const name = GROUP_NAMES[bits];
  const group = getDiffieHellman(name);
  return { name, prime: group.getPrime(), generator: group.getGenerator() };
}

/** The smallest group of at least the preferred size, else the largest allowed (RFC 4419 §3). */
export function chooseGroup(min: number, preferred: number, max: number): Group | undefined {
  const sizes = Object.keys(GROUP_NAMES).map(Number) as GroupSize[];
  const allowed = sizes.filter((bits) => bits >= min && bits <= max);
  const bits = allowed.find((size) => size >= preferred) ?? allowed.at(-1);
  return bits && standardGroup(bits);
}

// The large groups take tens of milliseconds, which any stranger could spend on our event loop.
// A client's work has its own thread, so that it does not queue behind strangers.
const WORKER = 'protocol/kex/finite-field-worker.js';
const serverThread = new Thread<DhRequest, DhResult>(WORKER);
const clientThread = new Thread<DhRequest, DhResult>(WORKER);
const serverPool = new FairPool({
  running: 1,
  runningPerGroup: 1,
  waiting: 4096,
  overflow: () => new DisconnectError('the server is busy; try again'),
});

const shareOf = ({ share }: DhResult) => encodeMpint(Buffer.from(share));
const secretOf = ({ secret }: DhResult) => new Writer().mpint(Buffer.from(secret)).build();

/** 1 < value < p - 1 (RFC 4253 §8). OpenSSL reduces a larger value instead of refusing it. */
function inRange(value: Buffer, { prime }: Group): Buffer {
  if (value.length > prime.length) throw invalidShare();
  if (toBigInt(value) <= 1n || toBigInt(value) >= toBigInt(prime) - 1n) throw invalidShare();
  return ownCopy(value);
}

/** RFC 4253 §8 */
export const finiteField = (group: Group): Agreement => ({
  async initiate() {
    inRange(group.generator, group);
    const first = await clientThread.call(group);
    return {
      share: shareOf(first),
      async finish(share) {
        const peerShare = inRange(decodeMpint(share), group);
        return secretOf(await clientThread.call({ ...group, exponent: first.exponent, peerShare }));
      },
    };
  },

  async respond(share, { peerGroup, signal }) {
    const peerShare = inRange(decodeMpint(share), group);
    const result = await serverPool.run(peerGroup, signal, () =>
      serverThread.call({ ...group, peerShare }),
    );
    return { share: shareOf(result), secret: secretOf(result) };
  },
});
