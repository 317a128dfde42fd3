import { LENGTH_FIELD } from '../ciphers/packet-cipher.ts';
import { ProtocolError } from '../errors.ts';
import { DisconnectCode } from '../messages.ts';
import { MAX_PACKET_LENGTH, MAX_PACKET_LENGTH_BEFORE_LOGIN, MIN_PADDING } from './limits.ts';
import { PacketKeys } from './packet-keys.ts';

const NOTHING: Buffer = Buffer.alloc(0);

/** Holds a full packet of channel data, and is worth using from half of that. */
const BLOCK_SIZE = 33 * 1024;
/** For all readers. Most reads of an upload end inside a packet, and new blocks force full collections. */
let spareBlock: Buffer | undefined;

/**
 * Cuts a byte stream into payloads (RFC 4253 §6). A packet that lies whole in the input is opened
 * right there; only one that straddles two reads is copied.
 */
export class PacketReader {
  readonly keys = new PacketKeys('inflate');
  /** The sequence number of the payload that `next` returned last. */
  lastSequence = 0;
  #input = NOTHING;
  #inputIsBorrowed = false;
  #partial: Buffer | undefined;
  /** The block under `#partial`, and that under a payload which may still be in use. */
  #block: Buffer | undefined;
  #spentBlock: Buffer | undefined;
  #filled = 0;
  /** Of the packet being read, tag included. 0 until its head has arrived. */
  #size = 0;
  /** Bytes to swallow before a failure is admitted. */
  #discarding = 0;

  get hasInput(): boolean {
    return this.#input.length > 0;
  }

  /** `bytes` are borrowed until `next` returns nothing, or `keepInput` is called. */
  feed(bytes: Buffer): void {
    this.#inputIsBorrowed = !this.hasInput;
    this.#input = this.hasInput ? Buffer.concat([this.#input, bytes]) : bytes;
  }

  /** The payloads so far are gone after this. */
  keepInput(): void {
    spareBlock ??= this.#spentBlock;
    this.#spentBlock = undefined;
    if (this.#inputIsBorrowed) this.#input = this.hasInput ? Buffer.from(this.#input) : NOTHING;
    this.#inputIsBorrowed = false;
  }

  /** The next payload, which may be a view of the input. */
  next(): Buffer | undefined {
    if (this.#discarding > 0) return this.#discard();
    const { cipher, sequence } = this.keys;
    if (this.#size === 0) {
      const head = this.#peek(cipher.lengthInBlock ? cipher.blockSize : LENGTH_FIELD);
      if (!head) return undefined;
      const length = cipher.readLength(head, sequence);
      if (!this.#isValidLength(length)) return this.#refuse(new ProtocolError('bad packet length'));
      this.#size = LENGTH_FIELD + length + cipher.tagLength;
    }

    const packet = this.#peek(this.#size);
    if (!packet) return undefined;
    if (!cipher.open(packet, sequence)) return this.#refuse(corrupt());
    if (!this.#partial) this.#skip(packet.length);
    this.#spentBlock ??= this.#block;
    this.#partial = this.#block = undefined;
    this.#size = this.#filled = 0;
    this.lastSequence = sequence;
    this.keys.count(packet);

    const padding = packet.readUInt8(LENGTH_FIELD);
    const [start, end] = [LENGTH_FIELD + 1, packet.length - cipher.tagLength - padding];
    if (padding < MIN_PADDING || end <= start) throw new ProtocolError('bad packet padding');
    const body = packet.subarray(start, end);
    const payload = this.keys.zlib?.transform(body) ?? body;
    if (payload.length === 0) throw new ProtocolError('empty packet');
    return payload;
  }

  get #maxLength(): number {
    return this.keys.loggedIn ? MAX_PACKET_LENGTH : MAX_PACKET_LENGTH_BEFORE_LOGIN;
  }

  #isValidLength(length: number): boolean {
    const { lengthInBlock, blockSize } = this.keys.cipher;
    const aligned = (length + (lengthInBlock ? LENGTH_FIELD : 0)) % blockSize === 0;
    return aligned && length > 1 + MIN_PADDING && length <= this.#maxLength;
  }

  /** The first `count` bytes of the present packet, or nothing once the input is used up. */
  #peek(count: number): Buffer | undefined {
    if (!this.#partial && this.#input.length >= count) return this.#input.subarray(0, count);
    if (!this.hasInput && this.#filled < count) return undefined;
    if (this.#partial?.length !== count) {
      const larger = this.#spaceFor(count);
      this.#partial?.copy(larger);
      this.#partial = larger;
    }
    const taken = this.#input.copy(this.#partial, this.#filled);
    this.#skip(taken);
    this.#filled += taken;
    return this.#filled === count ? this.#partial : undefined;
  }

  #spaceFor(count: number): Buffer {
    if (count < BLOCK_SIZE / 2 || count > BLOCK_SIZE) return Buffer.allocUnsafeSlow(count);
    this.#block = spareBlock ?? Buffer.allocUnsafeSlow(BLOCK_SIZE);
    spareBlock = undefined;
    return this.#block.subarray(0, count);
  }

  #skip(count: number): void {
    this.#input = count < this.#input.length ? this.#input.subarray(count) : NOTHING;
  }

  /** With CBC, a bad length and a bad MAC must show after the same number of bytes. */
  #refuse(error: ProtocolError): undefined {
    const { hidesFailures, tagLength } = this.keys.cipher;
    if (!hidesFailures) throw error;
    this.#discarding = LENGTH_FIELD + this.#maxLength + tagLength - this.#filled;
    return this.#discard();
  }

  #discard(): undefined {
    this.#discarding -= this.#input.length;
    this.#input = NOTHING;
    if (this.#discarding <= 0) throw corrupt();
    return undefined;
  }
}

const corrupt = () => new ProtocolError('a packet is corrupt', DisconnectCode.MacError);
