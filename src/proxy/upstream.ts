import { establish, type LoginParts } from '../client/connect.ts';
import { HostKeyError } from '../client/host-verification.ts';
import type { Login } from '../client/log-in.ts';
import type { ConnectOptions } from '../client/options.ts';
import type { Ask } from '../protocol/auth/authenticator.ts';
import { AuthenticationError } from '../protocol/auth/client-auth.ts';
import { LoginRefused } from '../protocol/auth/server-auth.ts';
import { type Endpoint, formatEndpoint } from '../protocol/channels/tcp-forwarding.ts';
import { messageOf, PeerGoneError } from '../protocol/errors.ts';
import { DisconnectCode } from '../protocol/messages.ts';

/** A server behind a proxy, and how to log in to it. The default `timeout` is 10,000. */
export type Upstream = Pick<
  ConnectOptions,
  | 'host'
  | 'port'
  | 'stream'
  | 'user'
  | 'hostKey'
  | 'keys'
  | 'agent'
  | 'password'
  | 'keyboardInteractive'
  | 'timeout'
  | 'insecureLegacyAlgorithms'
>;

/** From the least alarming to the most. */
export const UPSTREAM_FAULTS = ['unreachable', 'refused', 'host_key'] as const;
type Fault = (typeof UPSTREAM_FAULTS)[number];

/** For the user, who has no business knowing the address. */
const MESSAGES: Record<Fault, string> = {
  unreachable: 'The upstream server is unreachable.',
  refused: 'The upstream server refused the login.',
  host_key: 'The upstream server shows another host key than expected, so it is not trusted.',
};
const DEFAULT_TIMEOUT_MS = 10_000;

/** There is no login to an upstream. The message is for the user, and the `cause` for the log. */
export class UpstreamError extends LoginRefused {
  override name = 'UpstreamError';
  /** Which of the three things went wrong. */
  readonly fault: 'unreachable' | 'refused' | 'host_key';
  /** The upstream's, as `host:port`. */
  readonly address: string;

  /** @internal */
  constructor(upstream: Upstream, cause: unknown) {
    const fault = faultOf(cause);
    // A code that clients show even when they are told to be quiet.
    super(MESSAGES[fault], DisconnectCode.ServiceNotAvailable, { cause });
    this.fault = fault;
    this.address = addressOf(upstream);
  }

  /** @internal */
  get detail(): string {
    return messageOf(this.cause);
  }
}

const endpointOfUpstream = ({ host, port = 22 }: Upstream): Endpoint => ({ host, port });
export const addressOf = (upstream: Upstream): string =>
  formatEndpoint(endpointOfUpstream(upstream));

function faultOf(error: unknown): Fault {
  if (error instanceof HostKeyError) return 'host_key';
  const isThrownOut = error instanceof PeerGoneError && /authentication/i.test(error.message);
  return error instanceof AuthenticationError || isThrownOut ? 'refused' : 'unreachable';
}

/**
 * Aborting `signal` gives up, or later ends the connection. Else it rejects with `UpstreamError`.
 * @internal
 */
export async function logInUpstream(
  upstream: Upstream,
  parts: LoginParts,
  signal: AbortSignal,
): Promise<Login> {
  const { password, timeout = DEFAULT_TIMEOUT_MS } = upstream;
  const keyboardInteractive =
    upstream.keyboardInteractive ?? (password === undefined ? undefined : asPrompted(password));
  try {
    return await establish({ ...upstream, keyboardInteractive, timeout, signal }, parts);
  } catch (error) {
    signal.throwIfAborted();
    throw new UpstreamError(upstream, error);
  }
}

/** Servers that go through PAM ask for the password as a challenge. It is given once. */
function asPrompted(password: string): Ask {
  let isGiven = false;
  return async ({ prompts }) => {
    if (prompts.length === 0) return [];
    if (isGiven || prompts.length > 1 || prompts[0]?.echo) throw new AuthenticationError([]);
    isGiven = true;
    return [password];
  };
}
