import type { Claimant } from '../protocol/scheduling/loop-share.ts';
import type { Rank } from '../protocol/scheduling/ranking.ts';
import type { Transport } from '../protocol/transport/transport.ts';

/** After this much time, or this many reads, a client has a reason to change keys. */
const DUE_AFTER = { ms: 60_000, reads: 256 };

/** A tunnel stands still while it changes keys, so it goes ahead of all logins, unless it does little else. */
export class Rekeys implements Claimant {
  /** Apart from the strangers at its address. */
  readonly group: string;
  rank: Rank | undefined;
  readonly #transport: Pick<Transport, 'peerGroup' | 'reads' | 'signal'>;
  #last: { at: number; reads: number };

  constructor(transport: Pick<Transport, 'peerGroup' | 'reads' | 'signal'>, acceptedAt: number) {
    this.group = `${transport.peerGroup}, logged in`;
    this.#transport = transport;
    this.#last = { at: acceptedAt, reads: 0 };
  }

  get signal(): AbortSignal {
    return this.#transport.signal;
  }

  begin(now = performance.now()): void {
    const { reads } = this.#transport;
    const isDue =
      now - this.#last.at >= DUE_AFTER.ms || reads - this.#last.reads >= DUE_AFTER.reads;
    this.rank = isDue ? { strikes: -Infinity, since: now } : undefined;
    this.#last = { at: now, reads };
  }
}
