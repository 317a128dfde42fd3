import { BATCH_SIZE, type Link, type LinkListener } from '../../protocol/io/link.ts';
import { FrameReader } from './frame-reader.ts';
import { writeFrames } from './frame-writer.ts';
import { CloseCode, Opcode, type Role } from './frames.ts';

const NOTHING = Buffer.alloc(0);

/**
 * A link in the binary messages of a WebSocket whose handshake is done. It has no queue of its own,
 * so backpressure is that of the link underneath. A close frame stands for the end of one half.
 */
export class WebSocketLink implements Link {
  /** Grows whenever bytes arrive, pongs included. */
  reads = 0;
  isPaused = false;
  readonly #inner: Link;
  readonly #role: Role;
  readonly #reader: FrameReader;
  #hasSentClose = false;
  #error: Error | undefined;

  constructor(inner: Link, role: Role) {
    this.#inner = inner;
    this.#role = role;
    this.#reader = new FrameReader(role);
  }

  get backlog(): number {
    return this.#inner.backlog;
  }

  get descriptor(): number {
    return this.#inner.descriptor;
  }

  start(listener: LinkListener): void {
    this.#inner.start({
      data: (bytes) => this.#read(bytes, listener),
      appetite: () => listener.appetite?.() ?? BATCH_SIZE,
      end: () => {
        if (!this.#peerHasClosed) this.#fail(new Error('the connection was cut off'));
      },
      drain: () => {
        this.#answerPing();
        if (this.backlog === 0) listener.drain();
      },
      close: (error) => listener.close(this.#error ?? (this.#peerHasClosed ? undefined : error)),
    });
  }

  write(chunks: readonly Buffer[]): void {
    for (const chunk of chunks) if (chunk.length > 0) this.#send(Opcode.Binary, chunk);
  }

  /** Not behind a backlog, which it would only add to. */
  ping(): void {
    if (this.backlog === 0) this.#send(Opcode.Ping, NOTHING);
  }

  pause(): void {
    this.isPaused = true;
    this.#inner.pause();
  }

  resume(): void {
    this.isPaused = false;
    this.#inner.resume();
  }

  /** TCP stays open until the peer has closed too: a proxy takes a half-close for the end of both. */
  end(): void {
    this.#sendClose(CloseCode.Normal);
    if (this.#peerHasClosed) this.#inner.end();
  }

  destroy(): void {
    this.#sendClose(this.#peerHasClosed ? CloseCode.Normal : CloseCode.GoingAway);
    this.#inner.destroy();
  }

  whenClosed(callback: () => void): void {
    this.#inner.whenClosed(callback);
  }

  get #peerHasClosed(): boolean {
    return this.#reader.closeCode !== undefined;
  }

  #read(bytes: Buffer, listener: LinkListener): void {
    if (this.#peerHasClosed || this.#error) return;
    this.reads++;
    const data = this.#reader.read(bytes);
    if (data.length > 0) listener.data(data);
    const { fault, closeCode: code } = this.#reader;
    if (fault) {
      this.#sendClose(fault.closeCode);
      return this.#fail(fault);
    }
    if (code === undefined) return this.#answerPing();
    if (code !== CloseCode.Normal && code !== CloseCode.GoingAway) {
      this.#sendClose(CloseCode.Normal);
      return this.#fail(new Error(`the WebSocket was closed with code ${code}`));
    }
    if (this.#hasSentClose) this.#inner.end();
    listener.end();
  }

  /** Only once all else is sent, so a peer that pings and never reads is owed one pong at most. */
  #answerPing(): void {
    const { ping } = this.#reader;
    if (!ping || this.backlog > 0) return;
    this.#reader.ping = undefined;
    this.#send(Opcode.Pong, ping);
  }

  #sendClose(code: number): void {
    this.#send(Opcode.Close, Buffer.of(code >> 8, code));
    this.#hasSentClose = true;
  }

  #send(opcode: number, payload: Buffer): void {
    if (!this.#hasSentClose) writeFrames(this.#inner, this.#role, opcode, payload);
  }

  #fail(error: Error): void {
    this.#error ??= error;
    this.#inner.destroy();
  }
}
