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
import { TlsRecords } from './tls-records.ts';

/** One handshake for each connection: a second would not wait its turn. */
export const tlsContextOf = (files: SecureContextOptions): SecureContext =>
  createSecureContext({
    ...files,
    secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
  });

interface Layers {
  records: TlsRecords;
  secured: TLSSocket;
  plain: Link;
}

/**
 * SSH inside TLS. Its handshake runs under the login's deadline and caps, like the rest, and all
 * of it waits for `awaitTurn`: in TLS 1.2 the client's second flight costs us as much as its hello.
 */
export class TlsLink implements Link {
  readonly #wire: Link;
  readonly #context: SecureContext;
  readonly #awaitTurn: () => Promise<void> | undefined;
  #listener: LinkListener | undefined;
  /** They are costly, so a silent connection has none. */
  #layers: Layers | undefined;
  /** What was written before there were layers. */
  readonly #unsent: Buffer[] = [];
  /** Reads of the handshake that wait for their turn. */
  readonly #held: Buffer[] = [];
  #isSecure = false;
  #isClosed = false;

  constructor(wire: Link, context: SecureContext, awaitTurn: () => Promise<void> | undefined) {
    this.#wire = wire;
    this.#context = context;
    this.#awaitTurn = awaitTurn;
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
      end: () => (this.#isSecure ? this.#layers?.records.push(null) : this.destroy()),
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
    if (this.#isSecure && this.#held.length === 0) this.#feed(bytes);
    // With one read held we read on, so as to notice a peer that leaves.
    else if (this.#held.push(bytes) > 1) this.#wire.pause();
    else this.#feedInTurn().catch(() => this.destroy());
  }

  #feed(bytes: Buffer): void {
    if (!this.#layers?.records.push(bytes)) this.#wire.pause();
  }

  async #feedInTurn(): Promise<void> {
    if (!this.#layers) {
      await this.#awaitTurn();
      if (this.#isClosed) return;
      this.#layers = this.#makeLayers();
      // Only from then on is a push worked off at once, and so counted.
      await nextTurn();
    }
    await this.#awaitTurn();
    if (this.#isClosed) return;
    this.#wire.resume();
    for (const bytes of this.#held.splice(0)) this.#feed(bytes);
  }

  #makeLayers(): Layers {
    const records = new TlsRecords(this.#wire, () => this.#held.length > 1 || this.#wire.resume());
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
