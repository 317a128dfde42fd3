import { setMaxListeners } from 'node:events';
import {
  DisconnectError,
  despiteFaults,
  InternalError,
  messageOf,
  PeerGoneError,
  ProtocolError,
} from '../errors.ts';
import type { Link, LinkListener } from '../io/link.ts';
import { append, flush } from '../io/write-batch.ts';
import { type KexOptions, type KexWire, KeyExchange, type NewKeys } from '../kex/key-exchange.ts';
import { DisconnectCode, isChannelData, isKexMessage, Msg } from '../messages.ts';
import { Reader } from '../wire/reader.ts';
import { message } from '../wire/writer.ts';
import {
  DEFAULT_REKEY_BYTES,
  DISCONNECT_LINGER_MS,
  MAX_BYTES_PER_KEY,
  MAX_UNSENT_BYTES,
  MAX_UNSENT_BYTES_BEFORE_LOGIN,
  MAX_WORK_PER_TURN,
  WORK_PER_PACKET,
} from './limits.ts';
import { PacketReader } from './packet-reader.ts';
import { PacketWriter } from './packet-writer.ts';
import { recipientOf } from './recipient.ts';
import { VersionReader } from './version.ts';

export type TransportOptions = KexOptions & {
  /** The whole identification line, such as `SSH-2.0-Sallyport`. */
  version: string;
  /** Bytes in either direction after which we change keys. Default: 1 GiB. */
  rekeyBytes?: number;
  /** Default: 64 KiB, which leaves no room for a long banner. */
  maxUnsentBeforeLogin?: number;
  /** Whether the peer may send other lines before its version. Default: true. */
  allowsPreamble?: boolean;
  /** Connections of one group share one place in the queue for slow key exchanges. */
  peerGroup?: string;
  /** Asked before each message ahead of the login, and each of a rekey, which waits for the promise. */
  awaitTurn?(type: number): Promise<void> | undefined;
};

/** The layer above: first authentication, then channels. */
export interface Service {
  /**
   * Channel data is borrowed until `batchEnd`; any other payload is the service's to keep.
   * Returning a promise holds back further messages until it settles. Throwing disconnects.
   */
  message(type: number, payload: Buffer): void | Promise<void>;
  /** The messages of one read have all been handed over. */
  batchEnd?(): void;
  /** The transport is no longer `congested`. */
  drain?(): void;
  /** Returning a promise says that the service has data left to deliver until then. */
  close?(reason: DisconnectError): Promise<void> | undefined;
}

/** What a small buffer costs beyond its bytes. */
const DEFERRED_OVERHEAD = 128;
/** How much of a peer's parting words we keep. */
const MAX_REASON_LENGTH = 512;

/** The transport layer (RFC 4253) of either role: a stream of payloads over a link. */
export class Transport implements LinkListener, KexWire {
  readonly localVersion: string;
  readonly kex: KeyExchange;
  peerVersion: Buffer = Buffer.alloc(0);
  service: Service | undefined;
  closeReason: DisconnectError | undefined;
  /** Grows whenever bytes arrive, so that a watcher can tell a silent peer. */
  reads = 0;
  rekeyBytes: number;
  readonly #link: Link;
  readonly #options: TransportOptions;
  readonly #onClose: (reason: DisconnectError) => void;
  readonly #reader = new PacketReader();
  readonly #writer: PacketWriter;
  #versionReader: VersionReader | undefined;
  #held = false;
  /** Payloads that wait for the key exchange to end. */
  #deferred: Buffer[] = [];
  #deferredBytes = 0;
  /** The link has ended, behind input that is still held. */
  #linkEnd: PeerGoneError | undefined;
  #abort: AbortController | undefined;
  #linger: NodeJS.Timeout | undefined;

  constructor(link: Link, options: TransportOptions, onClose: (reason: DisconnectError) => void) {
    this.localVersion = options.version;
    this.rekeyBytes = options.rekeyBytes ?? DEFAULT_REKEY_BYTES;
    this.kex = new KeyExchange(this, options);
    this.#versionReader = new VersionReader(options);
    this.#link = link;
    this.#options = options;
    this.#onClose = onClose;
    this.#writer = new PacketWriter(link);
    link.start(this);
    append(link, Buffer.from(`${options.version}\r\n`));
    this.kex.start();
  }

  /** Bulk data should wait for the service's `drain`. */
  get congested(): boolean {
    return this.kex.blocksSending || this.#link.backlog > 0;
  }

  /** Aborts when the connection ends. */
  get signal(): AbortSignal {
    if (!this.#abort) {
      this.#abort = new AbortController();
      // Every channel that is being opened listens.
      setMaxListeners(0, this.#abort.signal);
      if (this.closeReason) this.#abort.abort(this.closeReason);
    }
    return this.#abort.signal;
  }

  get peerGroup(): string {
    return this.#options.peerGroup ?? '';
  }

  get sequence(): number {
    return this.#reader.lastSequence;
  }

  /** Sends `head` and `body` as one payload, keeping neither. Does nothing once closed. */
  send(head: Buffer, body?: Buffer): void {
    if (this.closeReason) return;
    if (this.kex.blocksSending) {
      const payload = Buffer.concat(body ? [head, body] : [head]);
      this.#deferred.push(payload);
      this.#deferredBytes += payload.length + DEFERRED_OVERHEAD;
    } else {
      this.#writer.write(head, body);
      this.#rekeyIfDue(this.#writer.keys.bytes);
    }
    this.#boundUnsent();
  }

  /**
   * Answers the message being handled, whose number means nothing to us (RFC 4253 §11.4). It does
   * not wait for a key exchange, after which the sequence number would mean another packet.
   */
  unimplemented(): void {
    this.sendNow(message(Msg.Unimplemented).uint32(this.sequence).build());
    this.#boundUnsent();
  }

  /** Allows large packets, compression and rekeying. */
  markLoggedIn(): void {
    this.#reader.keys.loggedIn = this.#writer.keys.loggedIn = true;
  }

  /** Tells the peer why, and closes. Anything but a `DisconnectError` counts as our own fault. */
  disconnect(cause: unknown): void {
    if (this.closeReason) return;
    const reason = cause instanceof DisconnectError ? cause : new InternalError(cause);
    const farewell = message(Msg.Disconnect).uint32(reason.code).string(reason.message).string('');
    try {
      this.#writer.write(farewell.build());
    } catch {
      // The cipher may be the very thing that failed.
    }
    flush();
    this.#link.end();
    this.#link.resume();
    this.#linger = setTimeout(() => this.#link.destroy(), DISCONNECT_LINGER_MS).unref();
    this.#finish(reason);
  }

  /** Closes at once, without a word to the peer. */
  destroy(reason: DisconnectError): void {
    flush();
    this.#link.destroy();
    this.#finish(reason);
  }

  sendNow(payload: Buffer): void {
    if (!this.closeReason) this.#writer.write(payload);
  }

  installSendKeys(keys: NewKeys): void {
    this.#writer.keys.install(keys);
    if (this.closeReason) return this.#writer.keys.dispose();
    this.#deferredBytes = 0;
    for (const payload of this.#deferred.splice(0)) this.#writer.write(payload);
    this.drain();
  }

  installReceiveKeys(keys: NewKeys): void {
    this.#reader.keys.install(keys);
    if (this.closeReason) this.#reader.keys.dispose();
  }

  /** What a stranger has sent is held while it waits its turn, so only the least is read. */
  appetite(): number {
    return this.#reader.keys.loggedIn ? Infinity : 0;
  }

  data(bytes: Buffer): void {
    if (this.closeReason) return;
    this.reads++;
    try {
      const packets = this.#afterVersion(bytes);
      if (!packets) return;
      this.#reader.feed(packets);
    } catch (error) {
      return this.disconnect(error);
    }
    this.#pump();
  }

  end(): void {
    this.#linkEnded('the peer closed the connection');
  }

  drain(): void {
    if (!this.congested && !this.closeReason) this.service?.drain?.();
  }

  close(error: Error | undefined): void {
    clearTimeout(this.#linger);
    this.#linkEnded(error ? messageOf(error) : 'the connection was closed');
  }

  #linkEnded(cause: string): void {
    if (this.closeReason) return this.#link.destroy();
    this.#linkEnd ??= new PeerGoneError(cause, DisconnectCode.ConnectionLost);
    if (!this.#reader.hasInput) this.destroy(this.#linkEnd);
  }

  #afterVersion(bytes: Buffer): Buffer | undefined {
    if (!this.#versionReader) return bytes;
    const line = this.#versionReader.read(bytes);
    if (!line) return undefined;
    this.peerVersion = line.version;
    this.#versionReader = undefined;
    return line.rest;
  }

  #pump(): void {
    try {
      for (let work = 0; !this.#held && !this.closeReason; ) {
        const payload = this.#reader.next();
        if (!payload) break;
        work += payload.length + WORK_PER_PACKET;
        const pending = this.#dispatchInTurn(payload);
        if (pending) this.#holdUntil(pending);
        else if (work > MAX_WORK_PER_TURN) this.#holdUntil(new Promise(setImmediate));
      }
      if (this.closeReason) return;
      this.service?.batchEnd?.();
      this.#rekeyIfDue(this.#reader.keys.bytes);
    } catch (error) {
      return this.disconnect(error);
    }
    this.#reader.keepInput();
    // While held with nothing waiting we read on, so as to notice a peer that leaves.
    if (this.#reader.hasInput && !this.closeReason) this.#link.pause();
    else if (this.#linkEnd) this.destroy(this.#linkEnd);
    else this.#link.resume();
  }

  #holdUntil(pending: Promise<unknown>): void {
    this.#held = true;
    pending.then(
      () => {
        this.#held = false;
        this.#pump();
      },
      (error) => this.disconnect(error),
    );
  }

  #dispatchInTurn(borrowed: Buffer): void | Promise<void> {
    const type = borrowed.readUInt8(0);
    const { loggedIn } = this.#reader.keys;
    if (loggedIn && isChannelData(type)) return this.#dispatch(type, borrowed);
    // The link's end would overtake it while it waited.
    if (type === Msg.Disconnect) return this.#peerDisconnected(borrowed);
    const payload = Buffer.from(borrowed);
    const turn = !loggedIn || isKexMessage(type) ? this.#options.awaitTurn?.(type) : undefined;
    if (!turn) return this.#dispatch(type, payload);
    return turn.then(() => (this.closeReason ? undefined : this.#dispatch(type, payload)));
  }

  #dispatch(type: number, payload: Buffer): void | Promise<void> {
    const recipient = recipientOf(type, this.kex, this.#reader.keys.loggedIn);
    if (recipient === 'kex') return this.kex.handle(type, payload);
    if (recipient === 'service') return this.service?.message(type, payload);
  }

  #peerDisconnected(payload: Buffer): void {
    this.service?.batchEnd?.();
    const reader = new Reader(payload, 1);
    const code = reader.uint32();
    this.destroy(new PeerGoneError(reader.string().toString('utf8', 0, MAX_REASON_LENGTH), code));
  }

  #boundUnsent(): void {
    const maxUnsent = this.#writer.keys.loggedIn
      ? MAX_UNSENT_BYTES
      : (this.#options.maxUnsentBeforeLogin ?? MAX_UNSENT_BYTES_BEFORE_LOGIN);
    if (this.#deferredBytes + this.#link.backlog > maxUnsent) {
      this.disconnect(new ProtocolError('the peer keeps asking without taking the answers'));
    }
  }

  #rekeyIfDue(bytesUnderKey: number): void {
    if (bytesUnderKey < this.rekeyBytes) return;
    if (bytesUnderKey > MAX_BYTES_PER_KEY) {
      this.disconnect(new ProtocolError('the peer does not change keys'));
    } else if (this.#writer.keys.loggedIn) {
      this.kex.start();
    }
  }

  #finish(reason: DisconnectError): void {
    if (this.closeReason) return;
    this.closeReason = reason;
    this.#deferred = [];
    this.#reader.keys.dispose();
    this.#writer.keys.dispose();
    this.#abort?.abort(reason);
    let delivering: Promise<void> | undefined;
    despiteFaults(() => {
      delivering = this.service?.close?.(reason);
    });
    const report = () => despiteFaults(() => this.#onClose(reason));
    if (delivering) void delivering.then(report);
    else report();
  }
}
