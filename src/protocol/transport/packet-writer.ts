import { LENGTH_FIELD } from '../ciphers/packet-cipher.ts';
import type { Link } from '../io/link.ts';
import { fillRandomly } from '../io/random-pool.ts';
import { commit, reserve } from '../io/write-batch.ts';
import { MIN_PADDING } from './limits.ts';
import { PacketKeys } from './packet-keys.ts';

const HEADER = LENGTH_FIELD + 1;

/** Frames and seals payloads (RFC 4253 §6), straight into the shared write batch. */
export class PacketWriter {
  readonly keys = new PacketKeys('deflate');
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  /** The payload is `head` followed by `body`, which spares channel data a copy. */
  write(head: Buffer, body?: Buffer): void {
    const { zlib } = this.keys;
    if (zlib) this.#seal(zlib.transform(body ? Buffer.concat([head, body]) : head));
    else this.#seal(head, body);
  }

  #seal(head: Buffer, body?: Buffer): void {
    const { cipher, sequence } = this.keys;
    const unpadded = HEADER + head.length + (body?.length ?? 0);
    const aligned = cipher.lengthInBlock ? unpadded : unpadded - LENGTH_FIELD;
    let padding = cipher.blockSize - (aligned % cipher.blockSize);
    if (padding < MIN_PADDING) padding += cipher.blockSize;

    const packet = reserve(this.#link, unpadded + padding + cipher.tagLength);
    packet.writeUInt32BE(unpadded + padding - LENGTH_FIELD);
    packet[LENGTH_FIELD] = padding;
    packet.set(head, HEADER);
    if (body) packet.set(body, HEADER + head.length);
    fillRandomly(packet, unpadded, padding);
    cipher.seal(packet, sequence);
    commit(packet);
    this.keys.count(packet);
  }
}
