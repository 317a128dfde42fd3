import { ProtocolError } from '../errors.ts';
import { BATCH_SIZE } from '../io/link.ts';
import { Msg } from '../messages.ts';
import { message, ownCopy } from '../wire/writer.ts';
import { Flow, type Stream } from './flow.ts';
import type { Lane } from './lane.ts';
import { MAX_DATA_LENGTH, MAX_PACKETS_PER_TURN, MAX_WINDOW } from './limits.ts';

/** The peer's side of a channel, from its open message or its confirmation. */
export interface PeerEnd {
  id: number;
  window: number;
  maxPacket: number;
}

export interface Sender {
  send(head: Buffer, body?: Buffer): void;
}

/** RFC 4254 §5.2 */
export const EXTENDED_DATA_STDERR = 1;

// Scratch space for all channels, since `send` keeps nothing.
const dataHeader = ownCopy(message(Msg.ChannelData).uint32(0).uint32(0).build());
const extendedHeader = ownCopy(
  message(Msg.ChannelExtendedData).uint32(0).uint32(EXTENDED_DATA_STDERR).uint32(0).build(),
);

/** Data on its way to the peer, cut to its packet size and held to its window. */
export class Outflow extends Flow {
  readonly #sender: Sender;
  readonly #peer: PeerEnd;
  readonly #onEmptied: () => void;
  #peerIsGone = false;

  constructor(lane: Lane, sender: Sender, peer: PeerEnd, onEmptied: () => void) {
    super(lane);
    this.#sender = sender;
    this.#peer = peer;
    this.#onEmptied = onEmptied;
  }

  /** Whether a source should go on reading. */
  get wantsMore(): boolean {
    return this.isEmpty && this.capacity > 0;
  }

  /** From now on data is dropped, at the usual pace. Its source may need that to go on reading. */
  abandon(): void {
    this.#peerIsGone = true;
    this.discard();
  }

  widen(bytes: number): void {
    this.#peer.window += bytes;
    if (this.#peer.window > MAX_WINDOW) throw new ProtocolError('the channel window overflows');
    this.wake();
  }

  protected get capacity(): number {
    if (this.#peerIsGone) return BATCH_SIZE;
    return Math.min(this.#peer.window, this.#peer.maxPacket * MAX_PACKETS_PER_TURN, BATCH_SIZE);
  }

  protected deliver(chunks: readonly Buffer[], stream: Stream, size: number): void {
    if (this.#peerIsGone) return;
    const step = Math.min(this.#peer.maxPacket, MAX_DATA_LENGTH);
    const header = stream === 'data' ? dataHeader : extendedHeader;
    this.#peer.window -= size;
    for (const chunk of chunks) {
      for (let offset = 0; offset < chunk.length; offset += step) {
        const body = chunk.subarray(offset, offset + step);
        header.writeUInt32BE(this.#peer.id, 1);
        header.writeUInt32BE(body.length, header.length - 4);
        this.#sender.send(header, body);
      }
    }
  }

  protected emptied(): void {
    this.#onEmptied();
  }
}
