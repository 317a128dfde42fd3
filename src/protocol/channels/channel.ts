import { despiteFaults } from '../errors.ts';
import { Msg } from '../messages.ts';
import type { Reader } from '../wire/reader.ts';
import { message, type Writer } from '../wire/writer.ts';
import type { Stream } from './flow.ts';
import { Inflow, type InflowOwner } from './inflow.ts';
import type { Lane } from './lane.ts';
import { Outflow, type PeerEnd, type Sender } from './outflow.ts';
import type { WindowBudget } from './receive-window.ts';
import {
  type Backlog,
  FAILURE,
  type IncomingRequest,
  IncomingRequests,
  NO_DATA,
  OutgoingRequests,
  type Reply,
} from './requests.ts';
import { isStart } from './session-requests.ts';

export interface ChannelListener {
  /**
   * `chunks` are gone when the call returns. Returning false withholds their window, and any more
   * data, until `channel.resume()`.
   */
  data(chunks: readonly Buffer[], stream: Stream): boolean;
  /** The peer sends no more, and all that it sent has been taken. */
  end?(): void;
  /** After `write` returned false: it is worth writing again. */
  drain?(): void;
  /** Without this, requests fail. */
  request?(request: IncomingRequest): void;
  /** The peer has closed. Returning true leaves that unanswered until `channel.close()`. */
  closing?(): boolean;
  /** The peer has closed, and all that it sent has been taken. */
  spent?(): void;
  /** With a reason if the connection ended first. */
  close?(reason: Error | undefined): void;
}

/** What a channel needs of its connection. */
export interface ChannelHost extends Sender {
  readonly inbound: Lane;
  readonly outbound: Lane;
  readonly budget: WindowBudget;
  readonly backlog: Backlog;
  forget(id: number): void;
}

/** How far the end of a direction, or of the channel, has come. */
type Stage = 'open' | 'due' | 'done';

/** One channel (RFC 4254 §5). In both directions, EOF and close keep their place behind data. */
export class Channel implements InflowOwner {
  /** Set by whoever accepts or opens the channel, before anything can arrive. */
  listener: ChannelListener | undefined;
  /** Grows with the data of either direction, so that a watcher can tell an idle channel. */
  traffic = 0;
  readonly #host: ChannelHost;
  readonly #id: number;
  readonly #peerId: number;
  readonly #inflow: Inflow;
  readonly #outflow: Outflow;
  #incoming: IncomingRequests | undefined;
  #outgoing: OutgoingRequests | undefined;
  #ourEof: Stage = 'open';
  #ourClose: Stage = 'open';
  #peerEof: Stage = 'open';
  #peerClose: Stage = 'open';
  #owesDrain = false;
  #isSpent = false;
  #answersCloseItself = false;
  #afterSent: (() => void)[] | undefined;

  constructor(host: ChannelHost, id: number, peer: PeerEnd) {
    this.#host = host;
    this.#id = id;
    this.#peerId = peer.id;
    this.#inflow = new Inflow(host.inbound, host.budget, this);
    this.#outflow = new Outflow(host.outbound, host, peer, () => this.progress());
  }

  /** Bytes that `write` would send at once. */
  get room(): number {
    return this.#outflow.room;
  }

  /** Bytes that are worth reading for the next `write`. */
  get appetite(): number {
    return this.#outflow.appetite;
  }

  /** Bytes that have arrived, and that the listener has not been given yet. */
  get waiting(): number {
    return this.#inflow.waiting;
  }

  /** Whether all that was written has been sent. */
  get isFlushed(): boolean {
    return this.#outflow.isEmpty;
  }

  /** Whether we have closed it, and wait for the peer to do so. */
  get isClosing(): boolean {
    return this.#ourClose !== 'open';
  }

  /** Whether nothing is left of it. */
  get isGone(): boolean {
    return this.#peerClose === 'done';
  }

  /** Takes all of `bytes` and does not keep them. After false, wait for the listener's `drain`. */
  write(bytes: Buffer, stream: Stream = 'data'): boolean {
    if (this.#ourEof !== 'open' || this.#ourClose !== 'open') return false;
    this.traffic += bytes.length;
    this.#outflow.push([bytes], stream);
    this.#owesDrain = !this.#outflow.wantsMore;
    return !this.#owesDrain;
  }

  /** The destination has taken what the listener was given. */
  resume(): void {
    this.#inflow.resume();
  }

  /** Calls back once all that was written has been sent or never will be, and before a due EOF. */
  afterSent(callback: () => void): void {
    if (this.#outflow.isEmpty) return callback();
    this.#afterSent ??= [];
    this.#afterSent.push(callback);
  }

  /** Half-closes: the peer may still send. */
  end(): void {
    if (this.#ourEof === 'open') this.#ourEof = 'due';
    this.progress();
  }

  /** Closes once what was written has been sent. What still arrives is dropped. */
  close(): void {
    if (this.#ourClose === 'open') this.#ourClose = 'due';
    this.#inflow.resume();
    this.progress();
  }

  /** Closes now, and drops what has not been sent. */
  abort(): void {
    this.#outflow.discard();
    this.close();
  }

  /** Resolves to false if the peer refuses, or the channel closes first. */
  request(name: string, data = NO_DATA): Promise<boolean> {
    return new Promise((resolve) => this.ask(name, data, ({ ok }) => resolve(ok)));
  }

  /** As `request`, but told before the peer's next message is handled. */
  ask(name: string, data: Buffer, onReply: (reply: Reply) => void): void {
    if (this.#peerClose !== 'open' || !this.#sendRequest(name, true, data)) return onReply(FAILURE);
    this.#outgoing ??= new OutgoingRequests();
    this.#outgoing.expect(onReply);
  }

  /** A request that wants no reply. Like all requests, it overtakes data that waits. */
  notify(name: string, data = NO_DATA): void {
    this.#sendRequest(name, false, data);
  }

  /** Checks data on arrival. It follows through `receiveData`, perhaps joined with more. */
  admitData(length: number): void {
    this.traffic += length;
    this.#inflow.window.arrived(length);
  }

  /** For admitted data that is not wanted. */
  dropData(length: number): void {
    this.#inflow.giveBack(length);
  }

  /** Clients with threads can send data just after their EOF. Like OpenSSH, we drop it. */
  receiveData(chunks: readonly Buffer[], stream: Stream): void {
    if (this.#peerEof === 'open' && this.#peerClose === 'open') this.#inflow.push(chunks, stream);
  }

  /**
   * Any other message for this channel. `reader` stands after the channel's number. Later messages
   * should wait for a returned promise.
   */
  receive(type: number, reader: Reader): void | Promise<void> {
    if (this.#peerClose !== 'open') return;
    if (type === Msg.ChannelRequest) return this.#receiveRequest(reader);
    const widenBy = type === Msg.ChannelWindowAdjust ? reader.uint32() : 0;
    reader.end();
    switch (type) {
      case Msg.ChannelWindowAdjust:
        return this.#outflow.widen(widenBy);
      case Msg.ChannelSuccess:
      case Msg.ChannelFailure:
        return this.#outgoing?.settle({ ok: type === Msg.ChannelSuccess, data: NO_DATA });
      case Msg.ChannelEof:
        if (this.#peerEof === 'open') this.#peerEof = 'due';
        return this.progress();
      case Msg.ChannelClose:
        return this.#peerClosed();
    }
  }

  /** The peer has left. What it had sent in full is still delivered, and anything else ends now. */
  finishAlone(reason: Error): void {
    if (this.#peerEof === 'open' && this.#peerClose === 'open') return this.destroy(reason);
    if (this.#peerClose === 'open') this.#peerClosed();
    this.#answersCloseItself = false;
    this.progress();
  }

  /** Ends the channel without a word, as when its connection is gone. */
  destroy(reason?: Error): void {
    if (this.#peerClose === 'done') return;
    this.#ourEof = this.#ourClose = this.#peerEof = this.#peerClose = 'done';
    this.#inflow.discard();
    this.#outflow.discard();
    this.#inflow.window.release();
    this.#outgoing?.failAll();
    this.#incoming?.abandon();
    this.#host.forget(this.#id);
    for (const callback of this.#afterSent?.splice(0) ?? []) despiteFaults(callback);
    despiteFaults(() => this.listener?.close?.(reason));
  }

  consume(chunks: readonly Buffer[], stream: Stream): boolean {
    return this.#ourClose !== 'open' || (this.listener?.data(chunks, stream) ?? true);
  }

  grant(bytes: number): void {
    if (this.#peerClose !== 'open') return;
    this.#send(this.#message(Msg.ChannelWindowAdjust).uint32(bytes));
  }

  /** Does whatever was waiting for one of the flows to run dry. */
  progress(): void {
    while (this.#afterSent?.length && this.#outflow.isEmpty) this.#afterSent.shift()?.();
    if (this.#outflow.isEmpty && this.#ourEof === 'due') {
      this.#ourEof = 'done';
      this.#send(this.#message(Msg.ChannelEof));
    }
    if (this.#owesDrain && this.#outflow.wantsMore && this.#ourClose === 'open') {
      this.#owesDrain = false;
      this.listener?.drain?.();
    }
    if (this.#inflow.isSettled && this.#peerEof === 'due') {
      this.#peerEof = 'done';
      this.listener?.end?.();
    }
    if (this.#inflow.isSettled && this.#peerClose === 'due' && !this.#isSpent) {
      this.#isSpent = true;
      this.listener?.spent?.();
    }
    // Answering a close late keeps the peer from leaving before its last bytes are delivered.
    const waitsForListener = this.#answersCloseItself && this.#ourClose === 'open';
    const peerIsDone = this.#peerClose === 'due' && this.#inflow.isSettled && !waitsForListener;
    if (peerIsDone || (this.#ourClose === 'due' && this.#outflow.isEmpty)) {
      this.#send(this.#message(Msg.ChannelClose));
      this.#ourClose = 'done';
    }
    if (peerIsDone) this.destroy();
  }

  #peerClosed(): void {
    // Before the state changes, since the listener may call back into the channel.
    this.#answersCloseItself = this.listener?.closing?.() ?? false;
    if (this.#peerClose === 'open') this.#peerClose = 'due';
    this.#outflow.abandon();
    this.progress();
  }

  #receiveRequest(reader: Reader): void | Promise<void> {
    this.#incoming ??= new IncomingRequests(
      ({ ok }) => this.#send(this.#message(ok ? Msg.ChannelSuccess : Msg.ChannelFailure)),
      this.#host.backlog,
    );
    const request = this.#incoming.read(reader);
    if (this.listener?.request) this.listener.request(request);
    else request.reply(false);
    // A turn in which to start the command, which a CLOSE right behind it would otherwise call off.
    if (isStart(request.name)) return new Promise((resolve) => setImmediate(resolve));
  }

  #sendRequest(name: string, wantsReply: boolean, data: Buffer): boolean {
    this.#send(this.#message(Msg.ChannelRequest).string(name).boolean(wantsReply).bytes(data));
    return this.#ourClose !== 'done';
  }

  #message(type: number): Writer {
    return message(type).uint32(this.#peerId);
  }

  /** After our CLOSE the peer may reuse its number, so nothing more goes out. */
  #send(payload: Writer): void {
    if (this.#ourClose !== 'done') this.#host.send(payload.build());
  }
}
