import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { loopShare } from '../../src/protocol/scheduling/loop-share.ts';

// Its waits go by the clock, so a server could seem quiet while it still holds a message.
loopShare.turn = () => Promise.resolve();

let writes = 0;

/** The two ends of a connection in memory. */
export function pipe() {
  const ends = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          writes++;
          ends[other].push(chunk);
          done();
        },
        final(done) {
          ends[other].push(null);
          done();
        },
        destroy(error, done) {
          writes++;
          ends[other].push(null);
          done(error);
        },
      }),
  );
  return ends;
}

/** Resolves once two turns have passed with no write to any pipe. */
export async function quiet() {
  for (let before; before !== writes; ) {
    before = writes;
    await nextTurn();
    await nextTurn();
  }
}
