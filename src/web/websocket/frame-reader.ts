import { isUtf8 } from 'node:buffer';
import {
  CloseCode,
  FINAL,
  FrameError,
  isCloseCode,
  LENGTH,
  LENGTH_IN_16_BITS,
  LENGTH_IN_64_BITS,
  MASK_SIZE,
  MASKED,
  OPCODE,
  Opcode,
  RESERVED,
  type Role,
} from './frames.ts';
import { applyMask } from './mask.ts';

/** No message is ever held, so this only ends nonsense early. It is all the window a client gets. */
export const MAX_MESSAGE_SIZE = 16 * 1024 * 1024;

/** Takes the framing out of a byte stream, in place. Where one message ends is of no interest. */
export class FrameReader {
  /** The latest ping, until its taker clears it. Earlier ones need no answer (§5.5.3). */
  ping: Buffer | undefined;
  /** Set once the peer has closed. Whatever follows is ignored. */
  closeCode: number | undefined;
  /** Set once the peer has broken the protocol. The data before that is still returned. */
  fault: FrameError | undefined;
  readonly #expectsMask: boolean;
  /** The start of a header, or of a control frame, that the last read cut off. */
  #partial: Buffer | undefined;
  /** Of the present data frame's payload. */
  #remaining = 0;
  #mask = 0;
  /** So far, of a message whose last frame is still to come. */
  #messageSize: number | undefined;

  constructor(role: Role) {
    this.#expectsMask = role === 'server';
  }

  /** All the data in `input` as one view, so that many small messages cost the caller one call. */
  read(input: Buffer): Buffer {
    const bytes = this.#partial ? Buffer.concat([this.#partial, input]) : input;
    this.#partial = undefined;
    let [start, end] = [0, 0];
    for (let at = 0; at < bytes.length && this.closeCode === undefined && !this.fault; ) {
      if (this.#remaining === 0) {
        const size = this.#tryHeader(bytes, at);
        if (size === undefined) {
          this.#partial = copyOf(bytes, at, bytes.length);
          break;
        }
        at += size;
        continue;
      }
      const count = Math.min(this.#remaining, bytes.length - at);
      if (start === end) start = end = at;
      else bytes.copyWithin(end, at, at + count);
      if (this.#mask !== 0) this.#mask = applyMask(bytes, end, end + count, this.#mask);
      this.#remaining -= count;
      end += count;
      at += count;
    }
    return bytes.subarray(start, end);
  }

  #tryHeader(bytes: Buffer, at: number): number | undefined {
    try {
      return this.#readHeader(bytes, at);
    } catch (error) {
      if (!(error instanceof FrameError)) throw error;
      this.fault = error;
      return 0;
    }
  }

  /** Returns the bytes it took, a control frame's payload included, or nothing if some are missing. */
  #readHeader(bytes: Buffer, at: number): number | undefined {
    const [first, second] = [bytes[at], bytes[at + 1]];
    if (first === undefined || second === undefined) return undefined;
    if (first & RESERVED) throw new FrameError('a frame uses an extension');
    if (Boolean(second & MASKED) !== this.#expectsMask)
      throw new FrameError('a client must mask its frames, and a server must not');

    let length = second & LENGTH;
    const lengthSize = length === LENGTH_IN_64_BITS ? 8 : length === LENGTH_IN_16_BITS ? 2 : 0;
    const size = 2 + lengthSize + (this.#expectsMask ? MASK_SIZE : 0);
    if (at + size > bytes.length) return undefined;
    if (lengthSize === 2) length = bytes.readUInt16BE(at + 2);
    if (lengthSize === 8) length = Number(bytes.readBigUInt64BE(at + 2));
    this.#mask = this.#expectsMask ? bytes.readInt32LE(at + size - MASK_SIZE) : 0;

    const [opcode, isFinal] = [first & OPCODE, Boolean(first & FINAL)];
    if (opcode < Opcode.Close) {
      this.#beginData(opcode, isFinal, length);
      return size;
    }
    // At most 125 bytes (RFC 6455 §5.5), which is all that the short length can say.
    if (!isFinal || lengthSize > 0)
      throw new FrameError('a control frame is too long, or in pieces');
    if (at + size + length > bytes.length) return undefined;
    if (opcode !== Opcode.Pong) this.#control(opcode, copyOf(bytes, at + size, at + size + length));
    return size + length;
  }

  #beginData(opcode: number, isFinal: boolean, length: number): void {
    if (opcode === Opcode.Text)
      throw new FrameError('SSH goes in binary messages, not in text', CloseCode.UnsupportedData);
    if (opcode !== (this.#messageSize === undefined ? Opcode.Binary : Opcode.Continuation))
      throw new FrameError(`unexpected frame of type ${opcode}`);
    const messageSize = (this.#messageSize ?? 0) + length;
    if (messageSize > MAX_MESSAGE_SIZE)
      throw new FrameError('a message is too large', CloseCode.TooBig);
    this.#messageSize = isFinal ? undefined : messageSize;
    this.#remaining = length;
  }

  #control(opcode: number, payload: Buffer): void {
    applyMask(payload, 0, payload.length, this.#mask);
    if (opcode === Opcode.Ping) this.ping = payload;
    else if (opcode === Opcode.Close) this.closeCode = readCloseCode(payload);
    else throw new FrameError(`unexpected frame of type ${opcode}`);
  }
}

/** §5.5.1 */
function readCloseCode(payload: Buffer): number {
  if (payload.length === 0) return CloseCode.Normal;
  if (payload.length === 1) throw new FrameError('a close frame has half a code');
  const code = payload.readUInt16BE(0);
  if (!isCloseCode(code)) throw new FrameError(`${code} is not a close code`);
  if (!isUtf8(payload.subarray(2)))
    throw new FrameError("a close frame's reason is not UTF-8", CloseCode.InvalidText);
  return code;
}

function copyOf(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  bytes.copy(copy, 0, start, end);
  return copy;
}
