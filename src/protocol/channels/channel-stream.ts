import { Duplex } from 'node:stream';
import { ChannelClosedError, codeOf, DisconnectError } from '../errors.ts';
import { joinedCopy } from '../io/joined-copy.ts';
import type { Channel, ChannelListener } from './channel.ts';
import { failDrainWaiters } from './drain-waiters.ts';
import type { Stream } from './flow.ts';
import { guardListeners } from './guard-listeners.ts';
import { type IncomingRequest, NO_DATA } from './requests.ts';

type Callback = (error?: Error | null) => void;

/** @internal */
export interface Behaviour {
  onRequest(request: IncomingRequest): void;
  /** Whether to close once both sides have ended. A session has an exit status still to come. */
  closesWhenDone: boolean;
  /** A handler serves it, which must not be left in a write once the peer has gone. Default: false. */
  isServed?: boolean;
  /** Takes the faults of the user's listeners. Default: they are only the stream's error. */
  report?(error: unknown): void;
}

/** The least that is handed to a channel in one go, and so the most that it has to copy. */
const MIN_PIECE = 16 * 1024;
const HIGH_WATER_MARK = 64 * 1024;
/** A peer with a huge window that reads as fast as we write must not have the event loop to itself. */
const MAX_BURST = 2 * 1024 * 1024;
/** Writes that are dropped while the last input is read. An endless source must stop some time. */
const MAX_DROPPED_WRITES = 4096;
const STREAM_ENDS = ['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_DESTROYED'];

/**
 * An SSH channel as a Node stream, with backpressure and half-close. If its connection is lost
 * before the peer has finished, it is destroyed with the reason. That error needs no listener.
 */
export class ChannelStream extends Duplex {
  /** @internal */
  readonly channel: Channel;
  /** @internal */
  readonly listener: ChannelListener;
  readonly #report: Behaviour['report'];
  readonly #isServed: boolean;
  readonly #closed = new AbortController();
  /** Writes, of either stream, that wait for room. */
  #blocked: (() => void)[] = [];
  /** The streams whose reader has had enough for now. */
  readonly #full = new Set<Stream>();
  #burst = 0;
  #droppedWrites = 0;
  #peerEnded = false;
  #peerClosed = false;

  /** @internal */
  constructor(
    channel: Channel,
    { onRequest, closesWhenDone, isServed = false, report }: Behaviour,
  ) {
    super({ allowHalfOpen: true, autoDestroy: false, highWaterMark: HIGH_WATER_MARK });
    this.channel = channel;
    this.#report = report;
    this.#isServed = isServed;
    if (isServed) failDrainWaiters(this);
    if (report) guardListeners(this, (error) => this.fail(error));
    this.listener = {
      data: (chunks, stream) => this.#receive(chunks, stream),
      end: () => this.#endReading(),
      drain: () => this.#retryWrites(),
      request: (request) => this.#answer(request, onRequest),
      closing: () => this.#onClosing(),
      close: (reason) => this.#onClose(reason),
    };
    // No peer may end the process through an event that nobody listens to.
    this.on('error', () => {});
    const closeIfDone = () => this.readableEnded && this.writableFinished && this.destroy();
    if (closesWhenDone) this.on('end', closeIfDone).on('finish', closeIfDone);
  }

  /** Aborts when the channel closes, whichever side closes it. */
  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  /** Sends a channel request, and resolves to whether the peer accepted it. Default data: none. */
  request(name: string, data: Buffer = NO_DATA): Promise<boolean> {
    return this.channel.request(name, data);
  }

  /** Sends a channel request that wants no answer. Default data: none. */
  notify(name: string, data: Buffer = NO_DATA): void {
    this.channel.notify(name, data);
  }

  /** Unlike with a socket, leaving a `for await` loop does not close it, so you can still write. */
  override [Symbol.asyncIterator](): NodeJS.AsyncIterator<Buffer> {
    return this.iterator({ destroyOnReturn: false });
  }

  /** @internal */
  override _read(): void {
    this.wantMore('data');
  }

  /** @internal */
  override _write(chunk: Buffer, _encoding: string, callback: Callback): void {
    this.send(chunk, 'data', callback);
  }

  /** @internal */
  override _final(callback: Callback): void {
    this.channel.end();
    this.channel.afterSent(callback);
  }

  /** @internal */
  override _destroy(error: Error | null, callback: Callback): void {
    this.channel.close();
    this.#abort(error ?? undefined);
    for (const retry of this.#blocked.splice(0)) retry();
    callback(error);
  }

  /** @internal */
  protected get hasPeerEnded(): boolean {
    return this.#peerEnded;
  }

  /** @internal */
  protected encode(bytes: Buffer, _stream: Stream): Buffer {
    return bytes;
  }

  /** @internal */
  protected send(bytes: Buffer, stream: Stream, callback: Callback): void {
    this.#sendInPieces(this.encode(bytes, stream), stream, callback);
  }

  /** In pieces that fit, so that a large write is never copied whole. */
  #sendInPieces(bytes: Buffer, stream: Stream, callback: Callback): void {
    for (let offset = 0; offset < bytes.length; ) {
      if (this.destroyed) return callback(new ChannelClosedError());
      if (this.#peerClosed) return this.writeAfterClose(callback);
      const piece = bytes.subarray(offset, offset + Math.max(MIN_PIECE, this.channel.room));
      offset += piece.length;
      this.#burst += piece.length;
      const hasRoom = this.channel.write(piece, stream);
      if (hasRoom && this.#burst < MAX_BURST) continue;
      this.#burst = 0;
      this.#blocked.push(() => this.#sendInPieces(bytes.subarray(offset), stream, callback));
      if (hasRoom) setImmediate(() => this.#retryWrites());
      return;
    }
    callback();
  }

  /**
   * @internal Failing the write would destroy the stream, and with it what the peer said before it
   * closed. So it is dropped while that is being read, and waits if nobody reads yet.
   * A handler may never read, so its write fails instead.
   */
  protected writeAfterClose(callback: Callback): void {
    const isRead = this.readableFlowing !== null;
    if (isRead && (!this.#isServed || this.#droppedWrites++ < MAX_DROPPED_WRITES))
      return void setImmediate(callback);
    if (!this.#isServed) return void this.#blocked.push(callback);
    this.destroy(new ChannelClosedError());
    callback(new ChannelClosedError());
  }

  /** @internal Returns whether the reader wants more. Null is the end. */
  protected deliver(bytes: Buffer | null, stream: Stream): boolean {
    return stream === 'stderr' || this.push(bytes);
  }

  /** @internal */
  protected wantMore(stream: Stream): void {
    if (this.#full.delete(stream) && this.#full.size === 0) this.channel.resume();
  }

  /** @internal Whether to leave the peer's close unanswered until we close too. */
  protected outlivesPeer(): boolean {
    return false;
  }

  /** @internal Why input that the peer closed without an EOF is incomplete, if it is. */
  protected cutOff(): Error | undefined {
    return undefined;
  }

  /** @internal A handler or a listener of the user's has thrown. */
  fail(error: unknown): void {
    if (!this.#isOwnEnd(error)) this.#report?.(error);
    this.stopAfter(error);
  }

  /** @internal */
  protected stopAfter(fault: unknown): void {
    this.destroy(fault instanceof Error ? fault : new Error(String(fault)));
  }

  /** Once the peer has left, failing is how a handler's pipelines stop. */
  #isOwnEnd(error: unknown): boolean {
    if (!(this.signal.aborted || this.#peerClosed) || !(error instanceof Error)) return false;
    const isAbort = error.name === 'AbortError' || STREAM_ENDS.includes(codeOf(error) ?? '');
    return isAbort || error instanceof ChannelClosedError || error instanceof DisconnectError;
  }

  #guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.fail(error);
    }
  }

  #answer(request: IncomingRequest, onRequest: Behaviour['onRequest']): void {
    try {
      onRequest(request);
    } catch (error) {
      // Our CLOSE may wait behind output, and every later reply would wait behind this one.
      request.reply(false);
      this.fail(error);
    }
  }

  #receive(chunks: readonly Buffer[], stream: Stream): boolean {
    const bytes = joinedCopy(chunks);
    this.#guard(() => this.deliver(bytes, stream) || this.#full.add(stream));
    // After a close, what is left is bounded by the window and goes into the stream's buffer.
    return this.#full.size === 0 || this.#peerClosed;
  }

  #endReading(): void {
    if (this.#peerEnded) return;
    this.#peerEnded = true;
    this.#guard(() => this.deliver(null, 'stderr'));
    this.#guard(() => this.deliver(null, 'data'));
  }

  #retryWrites(): void {
    for (const retry of this.#blocked.splice(0)) this.#guard(retry);
  }

  #onClosing(): boolean {
    const outlives = this.outlivesPeer();
    this.#peerClosed = true;
    this.channel.resume();
    return outlives;
  }

  #onClose(reason: Error | undefined): void {
    this.#peerClosed = true;
    this.#abort(reason);
    // A clean end here would pass a cut-off transfer for a whole one.
    const cut = this.#peerEnded ? undefined : (reason ?? this.cutOff());
    if (cut) return void this.destroy(cut);
    this.#endReading();
    this.#retryWrites();
    if (this.readableEnded) return void this.destroy();
    this.once('end', () => process.nextTick(() => this.destroy()));
    if (this.readableLength === 0) this.read(0);
  }

  #abort(reason: Error | undefined): void {
    if (!this.signal.aborted) this.#closed.abort(reason ?? new ChannelClosedError());
  }
}
