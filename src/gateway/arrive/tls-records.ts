import { Duplex } from 'node:stream';
import { expectGarbage } from '../../protocol/io/bulk-garbage.ts';
import { type Link, totalLength } from '../../protocol/io/link.ts';

type Done = () => void;

/**
 * A link as the stream under a `TLSSocket`. Given the socket itself, OpenSSL would read and
 * compute as soon as a peer liked; this way it gets only what is pushed.
 */
export class TlsRecords extends Duplex {
  readonly #wire: Link;
  readonly #wantsMore: () => void;
  #written: Done | undefined;

  constructor(wire: Link, wantsMore: () => void) {
    // What piled up here would reach OpenSSL all at once.
    super({ readableHighWaterMark: 1 });
    this.#wire = wire;
    this.#wantsMore = wantsMore;
  }

  /** The link has no backlog any more. */
  drained(): void {
    const written = this.#written;
    this.#written = undefined;
    written?.();
  }

  override _read(): void {
    this.#wantsMore();
  }

  override _writev(chunks: { chunk: Buffer }[], written: Done): void {
    const buffers = chunks.map(({ chunk }) => chunk);
    this.#wire.write(buffers);
    // Node has made each of them for this write.
    expectGarbage(totalLength(buffers));
    if (this.#wire.backlog > 0) this.#written = written;
    else written();
  }

  override _final(ended: Done): void {
    this.#wire.end();
    ended();
  }

  override _destroy(_: Error | null, destroyed: Done): void {
    this.#wire.destroy();
    destroyed();
  }
}
