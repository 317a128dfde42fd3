import { DisconnectCode } from './messages.ts';

/** Why a connection ended. The peer is sent the code and the message, so neither may hold a secret. */
export class DisconnectError extends Error {
  override name = 'DisconnectError';
  /** The reason code of RFC 4253 §11.1. */
  readonly code: number;

  constructor(
    message: string,
    code: number = DisconnectCode.ByApplication,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.code = code;
  }
}

/** The peer broke the protocol. */
export class ProtocolError extends DisconnectError {
  override name = 'ProtocolError';

  constructor(message: string, code: number = DisconnectCode.ProtocolError) {
    super(message, code);
  }
}

/** The two sides share no algorithm of some kind. */
export class NegotiationError extends DisconnectError {
  override name = 'NegotiationError';
  /** Such as `cipher`. */
  readonly kind: string;
  /** The client's algorithms of that kind. */
  readonly clientOffer: readonly string[];
  /** The server's. */
  readonly serverOffer: readonly string[];

  constructor(kind: string, clientOffer: readonly string[], serverOffer: readonly string[]) {
    super(`no common ${kind} algorithm`, DisconnectCode.KeyExchangeFailed);
    this.kind = kind;
    this.clientOffer = clientOffer;
    this.serverOffer = serverOffer;
  }
}

/** The peer left, with a DISCONNECT message or without. Its words are untrusted text. */
export class PeerGoneError extends DisconnectError {
  override name = 'PeerGoneError';
}

/** A fault of ours or of a handler. The peer learns nothing of the cause. */
export class InternalError extends DisconnectError {
  override name = 'InternalError';

  constructor(cause: unknown) {
    super('internal error', DisconnectCode.ByApplication, { cause });
  }
}

/** A channel was not opened. */
export class ChannelOpenError extends Error {
  override name = 'ChannelOpenError';
  /** RFC 4254 §5.1: 1 prohibited, 2 connect failed, 3 unknown type, 4 resource shortage. */
  readonly reason: number;

  constructor(reason: number, message: string) {
    super(message);
    this.reason = reason;
  }
}

/** A channel closed while something was still being written to it, or waited for on it. */
export class ChannelClosedError extends Error {
  override name = 'ChannelClosedError';

  constructor() {
    super('the channel is closed');
  }
}

/** The server said no to a terminal, a command, a subsystem or a remote forward. */
export class RefusedError extends Error {
  override name = 'RefusedError';
}

/** A deadline passed, and the connection was ended. */
export class TimeoutError extends DisconnectError {
  override name = 'TimeoutError';
}

/** A key or key file cannot be used. */
export class KeyError extends Error {
  override name = 'KeyError';
}

/** The message of anything thrown. Some system errors carry only a code. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.message || codeOf(error) || error.name;
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string'
    ? error.code
    : undefined;
}

/** For clean-up code: one listener's fault must neither skip the others nor end the process. */
export function despiteFaults(work: () => void): void {
  try {
    work();
  } catch (error) {
    warn(error);
  }
}

/** For a fault that nobody has asked to hear of. */
export function warn(error: unknown): void {
  const { stack, cause } = error instanceof Error ? error : { stack: undefined, cause: undefined };
  // Quoted, since a cause may hold a peer's words.
  const because = cause === undefined ? '' : ` (${JSON.stringify(messageOf(cause))})`;
  process.emitWarning(messageOf(error) + because, { type: 'SallyportWarning', detail: stack });
}
