// The framing of RFC 6455 §5, as far as a pipe for bytes needs it. It is our own because the `ws`
// package holds and copies each message whole, which halves a tunnel's speed even with `bufferutil`.

export type Role = 'server' | 'client';

export const Opcode = { Continuation: 0, Text: 1, Binary: 2, Close: 8, Ping: 9, Pong: 10 } as const;

/** §7.4.1 */
export const CloseCode = {
  Normal: 1000,
  GoingAway: 1001,
  ProtocolError: 1002,
  UnsupportedData: 1003,
  InvalidText: 1007,
  TooBig: 1009,
} as const;

/** §7.4.2, with IANA's additions. 1004 is reserved, and 1005 and 1006 are never sent. */
export const isCloseCode = (code: number): boolean =>
  (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code < 5000);

/** In a frame's first byte. */
export const [FINAL, RESERVED, OPCODE] = [0x80, 0x70, 0x0f];
/** In its second. The two highest lengths say that the real one follows. */
export const [MASKED, LENGTH, LENGTH_IN_16_BITS, LENGTH_IN_64_BITS] = [0x80, 0x7f, 126, 127];
export const MASK_SIZE = 4;

/** The peer broke the protocol. */
export class FrameError extends Error {
  override name = 'FrameError';
  readonly closeCode: number;

  constructor(message: string, closeCode: number = CloseCode.ProtocolError) {
    super(`WebSocket: ${message}`);
    this.closeCode = closeCode;
  }
}
