import { ChannelOpenError, ProtocolError } from '../errors.ts';
import { Msg, OpenFailure } from '../messages.ts';
import type { Transport } from '../transport/transport.ts';
import type { Reader } from '../wire/reader.ts';
import { message, type Writer } from '../wire/writer.ts';
import { Channel, type ChannelHost, type ChannelListener } from './channel.ts';
import {
  INITIAL_WINDOW,
  MAX_DATA_LENGTH,
  MAX_REFUSAL_LENGTH,
  MAX_UNDECIDED_OPEN_BYTES,
} from './limits.ts';
import type { PeerEnd } from './outflow.ts';

/** Makes the listener of a channel at the moment it opens, so that no message finds it without. */
export type Attach = (channel: Channel) => ChannelListener;

/** The peer wants to open a channel. Exactly one of the two methods must be called. */
export interface IncomingChannel {
  readonly type: string;
  readonly data: Buffer;
  /** If the connection has ended meanwhile, the listener is closed at once. */
  accept(attach: Attach): void;
  reject(reason: number, description: string): void;
}

export interface OpenHandlers {
  /** Without this, the peer can open nothing. */
  channel?(incoming: IncomingChannel): void;
  /** Told of each channel as it opens, whichever side asked for it. */
  opened?(channel: Channel, type: string): void;
}

interface Opening {
  type: string;
  attach: Attach;
  resolve(channel: Channel): void;
  reject(error: Error): void;
}

/** Holds a channel's number while a handler decides. */
const UNDECIDED = Symbol('undecided');

/** The channels of one connection by their numbers, and how they come to be open (RFC 4254 §5.1). */
export class ChannelTable {
  readonly #transport: Transport;
  readonly #host: ChannelHost;
  readonly #handlers: OpenHandlers;
  readonly #maxChannels: number;
  readonly #entries = new Map<number, Channel | Opening | typeof UNDECIDED>();
  #nextId = 0;
  #undecidedBytes = 0;

  constructor(
    transport: Transport,
    host: ChannelHost,
    handlers: OpenHandlers,
    maxChannels: number,
  ) {
    this.#transport = transport;
    this.#host = host;
    this.#handlers = handlers;
    this.#maxChannels = maxChannels;
  }

  /** Those that are open. */
  get channels(): Channel[] {
    return [...this.#entries.values()].filter((entry) => entry instanceof Channel);
  }

  /** Open or opening. */
  has(id: number): boolean {
    return this.#entries.has(id);
  }

  get(id: number): Channel {
    const channel = this.#entries.get(id);
    if (!(channel instanceof Channel)) throw new ProtocolError('a message for an unknown channel');
    return channel;
  }

  forget(id: number): void {
    this.#entries.delete(id);
  }

  open(type: string, data: Buffer, attach: Attach): Promise<Channel> {
    return new Promise((resolve, reject) => {
      if (this.#transport.closeReason) throw this.#transport.closeReason;
      const id = this.#claimId({ type, attach, resolve, reject });
      if (id === undefined) throw new ChannelOpenError(OpenFailure.ResourceShortage, TOO_MANY);
      this.#transport.send(ourEnd(message(Msg.ChannelOpen).string(type), id).bytes(data).build());
    });
  }

  /** The connection has ended, so no answer will come. */
  failOpenings(reason: Error): void {
    for (const entry of this.#entries.values())
      if (entry !== UNDECIDED && !(entry instanceof Channel)) entry.reject(reason);
  }

  receiveOpen(reader: Reader): void {
    const [type, peer, data] = [reader.text(), readPeerEnd(reader), reader.rest()];
    const size = type.length + data.length;
    const hasRoom = this.#undecidedBytes + size <= MAX_UNDECIDED_OPEN_BYTES;
    const id = hasRoom ? this.#claimId(UNDECIDED) : undefined;
    if (id === undefined) return this.#refuse(peer, OpenFailure.ResourceShortage, TOO_MANY);

    this.#undecidedBytes += size;
    const incoming = { type, data, ...this.#decisions(type, id, peer, size) };
    if (this.#handlers.channel) this.#handlers.channel(incoming);
    else incoming.reject(OpenFailure.Prohibited, 'no channels are accepted');
  }

  receiveOpenReply(type: number, reader: Reader): void {
    const id = reader.uint32();
    const opening = this.#entries.get(id);
    if (!opening || opening === UNDECIDED || opening instanceof Channel) {
      throw new ProtocolError('a reply for a channel that we are not opening');
    }
    if (type === Msg.ChannelOpenConfirmation) {
      return opening.resolve(this.#establish(id, readPeerEnd(reader), opening));
    }
    const [reason, words] = [reader.uint32(), reader.string()];
    opening.reject(new ChannelOpenError(reason, words.toString('utf8', 0, MAX_REFUSAL_LENGTH)));
    this.forget(id);
  }

  #decisions(
    type: string,
    id: number,
    peer: PeerEnd,
    size: number,
  ): Pick<IncomingChannel, 'accept' | 'reject'> {
    return {
      accept: (attach) => {
        if (this.#entries.get(id) !== UNDECIDED) throw new Error('the channel is decided already');
        this.#undecidedBytes -= size;
        this.#transport.send(
          ourEnd(message(Msg.ChannelOpenConfirmation).uint32(peer.id), id).build(),
        );
        this.#establish(id, peer, { type, attach });
      },
      reject: (reason, description) => {
        if (this.#entries.get(id) !== UNDECIDED) return;
        this.#undecidedBytes -= size;
        this.forget(id);
        this.#refuse(peer, reason, description);
      },
    };
  }

  #establish(
    id: number,
    peer: PeerEnd,
    { type, attach }: Pick<Opening, 'type' | 'attach'>,
  ): Channel {
    const channel = new Channel(this.#host, id, peer);
    try {
      channel.listener = attach(channel);
      this.#handlers.opened?.(channel, type);
    } catch (error) {
      this.#transport.disconnect(error);
    }
    this.#entries.set(id, channel);
    if (this.#transport.closeReason) channel.destroy(this.#transport.closeReason);
    return channel;
  }

  #refuse(peer: PeerEnd, reason: number, description: string): void {
    const failure = message(Msg.ChannelOpenFailure).uint32(peer.id).uint32(reason);
    this.#transport.send(failure.string(description).string('').build());
  }

  #claimId(entry: Opening | typeof UNDECIDED): number | undefined {
    if (this.#entries.size >= this.#maxChannels) return undefined;
    // Some clients hold channel numbers in a signed integer.
    while (this.#entries.has(this.#nextId)) this.#nextId = (this.#nextId + 1) % 2 ** 31;
    const id = this.#nextId;
    this.#nextId = (id + 1) % 2 ** 31;
    this.#entries.set(id, entry);
    return id;
  }
}

const TOO_MANY = 'too many channels';

const ourEnd = (writer: Writer, id: number): Writer =>
  writer.uint32(id).uint32(INITIAL_WINDOW).uint32(MAX_DATA_LENGTH);

function readPeerEnd(reader: Reader): PeerEnd {
  const peer = { id: reader.uint32(), window: reader.uint32(), maxPacket: reader.uint32() };
  if (peer.maxPacket === 0) throw new ProtocolError('a maximum packet size of 0');
  return peer;
}
