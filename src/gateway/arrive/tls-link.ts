import { constants } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  createSecureContext,
  type SecureContext,
  type SecureContextOptions,
  TLSSocket,
} from 'node:tls';
import { joinedCopy } from '../../protocol/io/joined-copy.ts';
import { type Link, type LinkListener, totalLength } from '../../protocol/io/link.ts';
import { StreamLink } from '../../protocol/io/stream-link.ts';
import { type Claimant, loopShare } from '../../protocol/scheduling/loop-share.ts';
import { RecordCutter } from './record-cutter.ts';
import { TlsRecords } from './tls-records.ts';

/**
 * A record costs the same whatever it holds, and a KeyUpdate (RFC 8446 §4.6.3) several times that.
 * Ten thousand fit into one read, and SSH sees nothing of them.
 */
const RECORDS_PER_TURN = 64;
/** A stranger's read with more than this waits its turn, since thousands of them can come at once. */
const FREE_RECORDS_BEFORE_LOGIN = 2;

/** One handshake for each connection: a second would not wait its turn. */
export const tlsContextOf = (files: SecureContextOptions): SecureContext =>
  createSecureContext({
    ...files,
    secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
  });

type Peer = Claimant & { readonly isLoggedIn: boolean };

interface Layers {
  records: TlsRecords;
  secured: TLSSocket;
  plain: Link;
}

/**
 * SSH inside TLS. Its handshake runs under the login's deadline and caps, like the rest, and all
 * of it waits its turn: in TLS 1.2 the client's second flight costs us as much as its hello.
 */
export class TlsLink implements Link {
  readonly #wire: Link;
  readonly #context: SecureContext;
  readonly #peer: () => Peer;
  readonly #cutter = new RecordCutter();
  #listener: LinkListener | undefined;
  /** They are costly, so a silent connection has none. */
  #layers: Layers | undefined;
  /** What was written before there were layers. */
  readonly #unsent: Buffer[] = [];
  /** Input that waits, for a turn each. Null is its end. */
  readonly #held: (Buffer | null)[] = [];
  #isWaiting = false;
  /** OpenSSL has not taken what it was fed last. */
  #isFull = false;
  #isSecure = false;
  #isClosed = false;

  constructor(wire: Link, context: SecureContext, peer: () => Peer) {
    this.#wire = wire;
    this.#context = context;
    this.#peer = peer;
  }

  get backlog(): number {
    return this.#layers?.plain.backlog ?? totalLength(this.#unsent);
  }

  get descriptor(): number {
    return this.#wire.descriptor;
  }

  start(listener: LinkListener): void {
    this.#listener = listener;
    this.#wire.start({
      appetite: () => listener.appetite?.() ?? Infinity,
      data: (bytes) => this.#receive(joinedCopy([bytes])),
      end: () => (this.#isSecure ? this.#take([null], true) : this.destroy()),
      drain: () => this.#layers?.records.drained(),
      close: (error) => {
        this.#isClosed = true;
        if (this.#layers) this.#layers.secured.destroy(error);
        else listener.close(error);
      },
    });
  }

  write(chunks: readonly Buffer[]): void {
    if (this.#layers) this.#layers.plain.write(chunks);
    else this.#unsent.push(joinedCopy(chunks));
  }

  pause(): void {
    this.#layers?.plain.pause();
  }

  resume(): void {
    this.#layers?.plain.resume();
  }

  /** Without a handshake, nothing can be said in parting. */
  end(): void {
    if (this.#isSecure) this.#layers?.plain.end();
    else this.destroy();
  }

  destroy(): void {
    this.#isClosed = true;
    this.#wire.destroy();
  }

  whenClosed(callback: () => void): void {
    this.#wire.whenClosed(callback);
  }

  #receive(bytes: Buffer): void {
    const pieces = this.#cutter.cut(bytes, RECORDS_PER_TURN);
    const records = pieces.reduce((sum, piece) => sum + piece.records, 0);
    const free = this.#peer().isLoggedIn ? RECORDS_PER_TURN : FREE_RECORDS_BEFORE_LOGIN;
    const input = pieces.map((piece) => piece.bytes);
    this.#take(input, this.#isSecure && records <= free);
  }

  #take(input: (Buffer | null)[], isFree: boolean): void {
    const isNext = this.#held.length === 0;
    this.#held.push(...input);
    if (isFree && isNext) this.#feed();
    this.#goOn();
  }

  #feed(): void {
    const bytes = this.#held.shift();
    if (bytes !== undefined) this.#isFull = !this.#layers?.records.push(bytes);
  }

  #goOn(): void {
    // In the handshake we read on with one read held, so as to notice a peer that leaves.
    if (this.#isFull || this.#held.length > (this.#isSecure ? 0 : 1)) this.#wire.pause();
    else this.#wire.resume();
    if (this.#isFull || this.#isWaiting || this.#held.length === 0) return;
    this.#isWaiting = true;
    // A turn is refused once the connection is over, whose last words may still be on their way.
    this.#feedInTurn().catch(() => this.end());
  }

  async #feedInTurn(): Promise<void> {
    const peer = this.#peer();
    if (!this.#layers) {
      await loopShare.turn(peer);
      if (this.#isClosed) return;
      this.#layers = this.#makeLayers();
      // Only from then on is a push worked off at once, and so counted.
      await nextTurn();
    }
    await (peer.isLoggedIn ? nextTurn() : loopShare.turn(peer));
    if (this.#isClosed) return;
    this.#feed();
    this.#isWaiting = false;
    this.#goOn();
  }

  #makeLayers(): Layers {
    const records = new TlsRecords(this.#wire, () => {
      this.#isFull = false;
      this.#goOn();
    });
    const secured = new TLSSocket(records, { isServer: true, secureContext: this.#context });
    secured.once('secure', () => {
      this.#isSecure = true;
      secured.disableRenegotiation();
    });
    // Without a tls.Server, a failed handshake is only reported through this event.
    const plain = new StreamLink(secured.on('_tlsError', (error) => secured.destroy(error)));
    if (this.#listener) plain.start(this.#listener);
    plain.write(this.#unsent.splice(0));
    return { records, secured, plain };
  }
}
