import { setTimeout as sleep } from 'node:timers/promises';
import { despiteFaults, PeerGoneError } from '../errors.ts';
import { isAuthMessage, isChannelData, Msg } from '../messages.ts';
import type { Service, Transport } from '../transport/transport.ts';
import { Reader } from '../wire/reader.ts';
import { message } from '../wire/writer.ts';
import type { Channel, ChannelHost } from './channel.ts';
import {
  type Attach,
  ChannelTable,
  type IncomingChannel,
  type OpenHandlers,
} from './channel-table.ts';
import type { Stream } from './flow.ts';
import { Lane, type LaneOwner } from './lane.ts';
import { DEFAULT_MAX_CHANNELS, FINAL_DELIVERY_MS, WINDOW_GROWTH_BUDGET } from './limits.ts';
import { EXTENDED_DATA_STDERR } from './outflow.ts';
import type { WindowBudget } from './receive-window.ts';
import {
  FAILURE,
  type IncomingRequest,
  IncomingRequests,
  NO_DATA,
  OutgoingRequests,
  type Reply,
} from './requests.ts';
import { type Throttle, UNTHROTTLED } from './throttle.ts';

export type { Attach, IncomingChannel };

export interface ConnectionHandlers extends OpenHandlers {
  /** Without this, global requests fail. */
  request?(request: IncomingRequest): void;
  /** The pace of data from the peer. Default: unlimited. */
  inbound?: Throttle;
  /** The pace of data to the peer. Default: unlimited. */
  outbound?: Throttle;
  /** While true, the time for delivering the last bytes of a peer that has left does not run. */
  isDelivering?(): boolean;
}

const DELIVERY_POLL_MS = 20;
const MAY_COME_LATE: number[] = [Msg.ChannelWindowAdjust, Msg.ChannelSuccess, Msg.ChannelFailure];

/** The connection protocol (RFC 4254) of either role: channels and global requests. */
export class Multiplexer implements Service, ChannelHost, LaneOwner {
  readonly inbound: Lane;
  readonly outbound: Lane;
  readonly budget: WindowBudget;
  readonly backlog = { bytes: 0 };
  readonly #transport: Transport;
  readonly #handlers: ConnectionHandlers;
  readonly #table: ChannelTable;
  readonly #outgoing = new OutgoingRequests();
  #incoming: IncomingRequests | undefined;
  /** Data packets in a row for one channel, which then reach its destination in one write. */
  #run: { channel: Channel; stream: Stream; chunks: Buffer[] } | undefined;

  constructor(
    transport: Transport,
    handlers: ConnectionHandlers,
    maxChannels = DEFAULT_MAX_CHANNELS,
  ) {
    this.#transport = transport;
    this.#handlers = handlers;
    this.#table = new ChannelTable(transport, this, handlers, maxChannels);
    this.inbound = new Lane(this, handlers.inbound ?? UNTHROTTLED);
    this.outbound = new Lane(this, handlers.outbound ?? UNTHROTTLED);
    this.budget = { free: WINDOW_GROWTH_BUDGET, throttle: this.inbound.throttle };
  }

  /** Rejects with a `ChannelOpenError`, or with the reason why the connection ended. */
  open(type: string, data: Buffer, attach: Attach): Promise<Channel> {
    return this.#table.open(type, data, attach);
  }

  /** Resolves to a failure if the connection ends first. */
  request(name: string, data = NO_DATA): Promise<Reply> {
    return new Promise((resolve) => this.ask(name, data, resolve));
  }

  /** As `request`, but told before the peer's next message is handled. */
  ask(name: string, data: Buffer, onReply: (reply: Reply) => void): void {
    this.send(message(Msg.GlobalRequest).string(name).boolean(true).bytes(data).build());
    if (this.#transport.closeReason) onReply(FAILURE);
    else this.#outgoing.expect(onReply);
  }

  /** A global request that wants no reply. */
  notify(name: string, data = NO_DATA): void {
    this.send(message(Msg.GlobalRequest).string(name).boolean(false).bytes(data).build());
  }

  /** Gives the peer time to take, and to close, the channels that we have closed. */
  finishClosing(): Promise<void> {
    return waitBriefly(
      () => this.#table.channels.some((channel) => channel.isClosing),
      () => this.outbound.isBusy,
    );
  }

  message(type: number, payload: Buffer): void | Promise<void> {
    const reader = new Reader(payload, 1);
    if (isChannelData(type)) return this.#receiveData(type, reader);
    this.batchEnd();
    if (type === Msg.GlobalRequest) return this.#receiveRequest(reader);
    if (type === Msg.RequestSuccess)
      return this.#outgoing.settle({ ok: true, data: reader.rest() });
    // Some clients answer a keepalive with UNIMPLEMENTED, and we send nothing else that is exotic.
    if (type === Msg.RequestFailure || type === Msg.Unimplemented) {
      return this.#outgoing.settle(FAILURE);
    }
    if (type === Msg.ChannelOpen) return this.#table.receiveOpen(reader);
    if (type === Msg.ChannelOpenConfirmation || type === Msg.ChannelOpenFailure) {
      return this.#table.receiveOpenReply(type, reader);
    }
    if (type >= Msg.ChannelWindowAdjust && type <= Msg.ChannelFailure) {
      const id = reader.uint32();
      // Clients with threads can send these just after their CLOSE, and OpenSSH lets them.
      if (!this.#table.has(id) && MAY_COME_LATE.includes(type)) return;
      return this.#table.get(id).receive(type, reader);
    }
    // What is left of authentication is ignored (RFC 4252 §5.3).
    if (!isAuthMessage(type)) this.#transport.unimplemented();
  }

  batchEnd(): void {
    const run = this.#run;
    this.#run = undefined;
    run?.channel.receiveData(run.chunks, run.stream);
  }

  drain(): void {
    this.outbound.resume();
  }

  close(reason: Error): Promise<void> | undefined {
    this.#run = undefined;
    this.#outgoing.failAll();
    this.#table.failOpenings(reason);
    for (const channel of this.#table.channels) {
      if (reason instanceof PeerGoneError) despiteFaults(() => channel.finishAlone(reason));
      else channel.destroy(reason);
    }
    return this.#table.channels.length > 0 ? this.#finalDelivery() : undefined;
  }

  send(head: Buffer, body?: Buffer): void {
    this.#transport.send(head, body);
  }

  forget(id: number): void {
    this.#table.forget(id);
  }

  isBlocked(lane: Lane): boolean {
    return lane === this.outbound && this.#transport.congested;
  }

  fail(error: unknown): void {
    this.#transport.disconnect(error);
  }

  /** Library clients write, close and disconnect in one go, without waiting for a slow destination. */
  async #finalDelivery(): Promise<void> {
    await waitBriefly(
      () => this.#table.channels.length > 0,
      () => this.#handlers.isDelivering?.() ?? false,
    );
    for (const channel of this.#table.channels) channel.destroy();
  }

  #receiveData(type: number, reader: Reader): void {
    const channel = this.#table.get(reader.uint32());
    const stream = type === Msg.ChannelData ? 'data' : 'stderr';
    const isWanted = stream === 'data' || reader.uint32() === EXTENDED_DATA_STDERR;
    const bytes = reader.string();
    reader.end();
    channel.admitData(bytes.length);
    // RFC 4254 §5.2 knows no other kind of extended data. Like OpenSSH, we drop it.
    if (!isWanted) return channel.dropData(bytes.length);
    if (this.#run?.channel !== channel || this.#run.stream !== stream) this.batchEnd();
    this.#run ??= { channel, stream, chunks: [] };
    this.#run.chunks.push(bytes);
  }

  #receiveRequest(reader: Reader): void {
    this.#incoming ??= new IncomingRequests(
      ({ ok, data }) =>
        this.send(
          message(ok ? Msg.RequestSuccess : Msg.RequestFailure)
            .bytes(data)
            .build(),
        ),
      this.backlog,
    );
    const request = this.#incoming.read(reader);
    if (this.#handlers.request) this.#handlers.request(request);
    else request.reply(false);
  }
}

/** The time starts anew whenever something `isMoving`. */
async function waitBriefly(isPending: () => boolean, isMoving: () => boolean): Promise<void> {
  let since = performance.now();
  while (isPending() && performance.now() - since < FINAL_DELIVERY_MS) {
    if (isMoving()) since = performance.now();
    await sleep(DELIVERY_POLL_MS);
  }
}
