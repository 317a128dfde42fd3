import { DELAYED_ZLIB, offeredAlgorithms } from '../protocol/algorithms.ts';
import { DEFAULT_KEEPALIVE, Keepalive } from '../protocol/channels/keepalive.ts';
import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import { checkNumbers } from '../protocol/check-numbers.ts';
import { DisconnectError, InternalError, TimeoutError } from '../protocol/errors.ts';
import { connectTo } from '../protocol/io/connect-to.ts';
import type { Link } from '../protocol/io/link.ts';
import { StreamLink } from '../protocol/io/stream-link.ts';
import { toSigner } from '../protocol/keys/key-file.ts';
import { DisconnectCode } from '../protocol/messages.ts';
import { withinTime } from '../protocol/scheduling/giving-up.ts';
import { versionLine } from '../protocol/transport/version.ts';
import { agentKeys } from './agent.ts';
import { checkPort, checkText } from './check-input.ts';
import { Client } from './client.ts';
import { hostVerification } from './host-verification.ts';
import { type Login, type LoginOptions, logIn } from './log-in.ts';
import type { ConnectOptions } from './options.ts';

const DEFAULT_PORT = 22;
const DEFAULT_TIMEOUT_MS = 30_000;

/**
 * Connects, verifies the host key and logs in. Rejects with `HostKeyError`, `AuthenticationError`,
 * `NegotiationError`, `TimeoutError`, another `DisconnectError`, `KeyError`, the signal's reason, or
 * the system's error for the socket.
 */
export async function connect(options: ConnectOptions): Promise<Client> {
  let client: Client | undefined;
  await establish(options, {
    handlers: {
      channel: (incoming) => client?.receiveChannel(incoming),
      request: (request) => client?.receiveRequest(request),
    },
    onLogin(login) {
      client = new Client(login, options);
    },
  });
  if (!client) throw new Error('logged in without a client');
  return client;
}

/** @internal */
export interface LoginParts extends Pick<LoginOptions, 'handlers' | 'onLogin'> {
  /** Default: any address of the name. */
  dial?: ((target: Endpoint, signal: AbortSignal) => Promise<Link>) | undefined;
}

/** @internal `connect`, for those who speak the connection protocol themselves. */
export async function establish(options: ConnectOptions, parts: LoginParts): Promise<Login> {
  const { timeout = DEFAULT_TIMEOUT_MS, signal, stream } = options;
  if (stream !== undefined && typeof stream?.pipe !== 'function')
    throw new TypeError('stream must be a duplex stream');
  stream?.on('error', () => {});
  const late = () => new TimeoutError(`no login within ${timeout} ms`);
  try {
    checkNumbers(options, 0, ['timeout', 'keepaliveInterval']);
    return await withinTime({ ms: timeout || Infinity, signal, late }, (giveUp) =>
      reach(options, parts, giveUp),
    );
  } catch (error) {
    stream?.destroy();
    // What a callback of the caller's threw is hidden from the server, but not from the caller.
    throw error instanceof InternalError ? error.cause : error;
  }
}

async function reach(
  options: ConnectOptions,
  { dial = connectTo, handlers, onLogin }: LoginParts,
  giveUp: AbortSignal,
): Promise<Login> {
  const {
    host,
    port = DEFAULT_PORT,
    user,
    password,
    keyboardInteractive,
    onBanner,
    stream,
    agent,
  } = options;
  if (!host || user === undefined) throw new TypeError('host and user are required');
  checkText('host', host);
  checkText('user', user);
  checkPort(port, 1);
  const offer = offeredAlgorithms(options.insecureLegacyAlgorithms);
  const algorithms = options.compression
    ? { ...offer, compression: [DELAYED_ZLIB, 'none'] }
    : offer;
  const version = versionLine(options.version);
  const verification = await hostVerification(
    options.hostKey,
    { host, port },
    algorithms.signatures,
  );
  const keys = (options.keys ?? []).map(toSigner);
  let keyFailure: unknown;
  try {
    if (agent) keys.push(...(await agentKeys(agent, giveUp)));
  } catch (error) {
    // A stale SSH_AUTH_SOCK is common, and ssh goes on without it too.
    if (keys.length === 0 && password === undefined && !keyboardInteractive) throw error;
    keyFailure = error;
  }

  // Its last event may have passed, and then nothing would ever tell us.
  if (stream && !(stream.readable && stream.writable))
    throw new DisconnectError('the stream is closed', DisconnectCode.ConnectionLost);
  const link = stream ? new StreamLink(stream) : await dial({ host, port }, giveUp);
  giveUp.addEventListener('abort', () => link.destroy());
  if (giveUp.aborted) link.destroy();
  return logIn(link, {
    user,
    keys,
    keyFailure,
    password,
    keyboardInteractive,
    onBanner,
    algorithms,
    version,
    ...verification,
    handlers,
    onLogin(login) {
      onLogin?.(login);
      watch(login, options);
    },
  });
}

/** Ends the connection when the server falls silent, or the caller's signal aborts. */
function watch(
  { transport, multiplexer, closed }: Login,
  { signal, keepaliveInterval }: ConnectOptions,
): void {
  const settings = {
    ...DEFAULT_KEEPALIVE,
    intervalMs: keepaliveInterval ?? DEFAULT_KEEPALIVE.intervalMs,
  };
  const keepalive = new Keepalive(transport, multiplexer);
  const tickMs = Math.min(settings.intervalMs / 4 || Infinity, 10_000);
  const clock = setInterval(() => keepalive.tick(performance.now(), settings), tickMs).unref();
  const abort = () =>
    transport.disconnect(
      new DisconnectError('aborted by the client', undefined, { cause: signal?.reason }),
    );
  signal?.addEventListener('abort', abort);
  void closed.then(() => {
    clearInterval(clock);
    signal?.removeEventListener('abort', abort);
  });
}
