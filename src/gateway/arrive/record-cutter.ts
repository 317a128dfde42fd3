/** RFC 8446 §5.1: a type, a version and the length. */
const HEADER_SIZE = 5;
/** RFC 5246 §E.2: a hello may still come in SSL 2.0's form, a length with this bit set. */
const OLD_FORM = 0x80;
const OLD_HEADER_SIZE = 2;

export interface Piece {
  bytes: Buffer;
  /** How many records begin in it. */
  records: number;
}

/** Follows the records in a stream of TLS. Whether they make sense is for OpenSSL to say. */
export class RecordCutter {
  #headerLeft = 0;
  /** The header's last two bytes so far. */
  #length = 0;
  #bodyLeft = 0;

  /** Cuts the stream's next bytes into pieces of at most `maxRecords`. */
  cut(bytes: Buffer, maxRecords: number): Piece[] {
    const pieces: Piece[] = [];
    let [start, records, at] = [0, 0, this.#bodyLeft];
    while (at < bytes.length) {
      const byte = bytes.readUInt8(at);
      if (this.#headerLeft === 0) {
        if (records === maxRecords) {
          pieces.push({ bytes: bytes.subarray(start, at), records });
          [start, records] = [at, 0];
        }
        records++;
        this.#headerLeft = byte & OLD_FORM ? OLD_HEADER_SIZE : HEADER_SIZE;
      }
      this.#length = ((this.#length << 8) | byte) & 0x7fff;
      at += --this.#headerLeft === 0 ? 1 + this.#length : 1;
    }
    this.#bodyLeft = at - bytes.length;
    return [...pieces, { bytes: bytes.subarray(start), records }];
  }
}
