// The tuned path for TCP, and the only file that touches the private `_handle` of a socket.
import { readSync, writevSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { codeOf } from '../errors.ts';
import { BATCH_SIZE, type Link, type LinkListener, totalLength } from './link.ts';
import { StreamLink } from './stream-link.ts';

interface WithHandle {
  _handle?: { fd?: number } | null;
}

/** All sockets read into this. A read is dealt with, or copied, before the next one starts. */
const slab = Buffer.allocUnsafeSlow(BATCH_SIZE);

/**
 * What the event loop reads without asking; the rest of a batch is read only if it is wanted. So
 * this is all that a blocked listener has to store. The size is odd so that senders' writes
 * rarely match it, which would cost a read that finds nothing.
 */
const firstRead = slab.subarray(0, 16 * 1024 + 1);

export const descriptorOf = (socket: Socket): number => (socket as WithHandle)._handle?.fd ?? -1;

type WriteCallback = (error?: Error | null) => void;

/**
 * Node destroys a socket when a write fails, and with it what has arrived but is not read yet, such
 * as the answer of a server that hung up on an upload. This one reads on to the end first.
 */
class ReadToEndSocket extends Socket {
  writeFailed = false;

  override _write(chunk: Buffer, encoding: BufferEncoding, callback: WriteCallback): void {
    super._write(chunk, encoding, this.#forgiving(callback));
  }

  override _writev(
    chunks: { chunk: Buffer; encoding: BufferEncoding }[],
    callback: WriteCallback,
  ): void {
    super._writev?.(chunks, this.#forgiving(callback));
  }

  #forgiving(callback: WriteCallback): WriteCallback {
    return (error) => {
      if (error && !this.writeFailed) {
        this.writeFailed = true;
        if (this.readableEnded) this.destroy(error);
        else this.once('end', () => this.destroy(error));
      }
      callback();
    };
  }
}

export class SocketLink extends StreamLink {
  readonly socket: ReadToEndSocket;
  #paused = true;
  #bytesInARow = 0;
  /** What the socket that we took over had read already. */
  #early: Buffer | null = null;

  /** Without a handle, the caller connects `socket`. */
  constructor(handle?: object) {
    let nextRead = firstRead;
    const callback = (count: number, buffer: Buffer) => {
      const readsOn = this.#onRead(count, count === buffer.length);
      // Whoever always takes a whole batch gets it with one system call.
      nextRead = this.listener?.appetite?.() === Infinity ? slab : firstRead;
      return readsOn;
    };
    const options = {
      handle,
      allowHalfOpen: true,
      pauseOnCreate: true,
      // `Socket` sets these anyway. Adding them to its copy costs Node 20 new hidden classes each time.
      emitClose: false,
      autoDestroy: true,
      decodeStrings: false,
      onread: { buffer: () => nextRead, callback },
    };
    const socket = new ReadToEndSocket(options as SocketConstructorOpts).pause();
    super(socket);
    this.socket = socket;
  }

  /** Takes over a socket that was accepted with `pauseOnConnect`: only a new one takes `onread`. */
  static adopt(accepted: Socket): Link {
    const owner = accepted as WithHandle;
    const handle = owner._handle;
    if (!handle || descriptorOf(accepted) < 0) return new StreamLink(accepted);
    const early: Buffer | null = accepted.readableLength > 0 ? accepted.read() : null;
    owner._handle = null;
    accepted.destroy();
    const link = new SocketLink(handle);
    link.#early = early;
    return link;
  }

  override get descriptor(): number {
    return descriptorOf(this.socket);
  }

  override start(listener: LinkListener): void {
    const early = this.#early;
    this.#early = null;
    if (early) process.nextTick(() => this.guard(() => listener.data(early)));
    super.start(listener);
  }

  /** Writes straight to the kernel, and copies only what that does not take. */
  override write(chunks: readonly Buffer[]): void {
    if (this.socket.writeFailed) return;
    const { descriptor } = this;
    let written = 0;
    if (this.backlog === 0 && descriptor >= 0 && this.isWritable) {
      try {
        written = writevSync(descriptor, chunks);
      } catch {
        // The socket is full or broken. Node's own write waits for the one and reports the other.
      }
    }
    if (written < totalLength(chunks)) this.writeCopy(chunks, written);
  }

  override pause(): void {
    this.#paused = true;
    this.socket.pause();
  }

  override resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.socket.resume();
  }

  /** Returns whether the event loop should read on. */
  #onRead(count: number, isFull: boolean): boolean {
    let size = count;
    this.guard(() => {
      if (isFull) size = this.#readMore(count);
      this.listener?.data(slab.subarray(0, size));
    });
    this.#bytesInARow = isFull ? this.#bytesInARow + size : 0;
    if (this.#bytesInARow < BATCH_SIZE || this.#paused) return !this.#paused;

    // libuv would read one busy socket 32 times in a row while the others wait.
    this.#bytesInARow = 0;
    setImmediate(() => this.#paused || this.socket.resume());
    return false;
  }

  /** Tops up a full first read. Returns how many bytes the slab then holds. */
  #readMore(have: number): number {
    const wanted = Math.min(BATCH_SIZE, this.listener?.appetite?.() ?? BATCH_SIZE) - have;
    const { descriptor } = this;
    if (wanted <= 0 || descriptor < 0) return have;
    try {
      return have + readSync(descriptor, slab, have, wanted, null);
    } catch (error) {
      // The kernel reports a reset only once. The bytes before it are still delivered.
      if (codeOf(error) !== 'EAGAIN') this.socket.destroy(error as Error);
      return have;
    }
  }
}
