import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../client/client.ts';
import { connect } from '../client/connect.ts';
import { HostKeyError } from '../client/host-verification.ts';
import type { ConnectOptions } from '../client/options.ts';
import { AuthenticationError } from '../protocol/auth/client-auth.ts';
import type { ChannelStream } from '../protocol/channels/channel-stream.ts';
import type { ChannelRequest, MaybePromise } from '../protocol/channels/custom-handlers.ts';
import { decodeForward, type Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import {
  codeOf,
  DisconnectError,
  NegotiationError,
  RefusedError,
  TimeoutError,
  warn,
} from '../protocol/errors.ts';
import type { PublicKey } from '../protocol/keys/public-key.ts';
import { afterDelay } from '../protocol/scheduling/deadline.ts';
import { unlessAborted } from '../protocol/scheduling/giving-up.ts';
import { reverseName } from './name.ts';
import { encodeRegistration, fitKeys, REGISTER_REQUEST, REVERSE_CHANNEL } from './wire.ts';

/** The options of `serveReverse`: those of `connect`, and these. Here `keepaliveInterval` is 5,000 by default. */
export interface ReverseOptions extends Omit<ConnectOptions, 'stream' | 'channels'> {
  /** What callers ask the gateway for. */
  name: string;
  /**
   * These may log in to the gateway as `user`, and reach this host alone. A function is asked again
   * every five seconds. Those beyond the first 256, or 125 KiB, are left out, and `onError` is told.
   * Default: none.
   */
  authorizedKeys?: readonly PublicKey[] | (() => MaybePromise<readonly PublicKey[]>);
  /** Serves one caller, as by `server.handle(stream)`. `target` is what the caller asked for. */
  onCaller(stream: ChannelStream, target: Endpoint): unknown;
  /** The name is registered, again or for the first time. Default: nothing. */
  onRegistered?(): void;
  /** The link is down, and is tried again after `delay` milliseconds. Default: nothing. */
  onRetry?(error: Error, delay: number): void;
}

const KEEPALIVE_MS = 5000;
const KEYS_POLL_MS = 5000;
const REGISTER_TIMEOUT_MS = 30_000;
const [FIRST_DELAY_MS, MAX_DELAY_MS] = [500, 60_000];
/** A link that ends sooner counts as a failure, or two hosts with one key would oust each other at full speed. */
const STABLE_MS = 10_000;

/**
 * Keeps this machine registered at a gateway, and reconnects whenever the link is lost. Resolves
 * once `signal` aborts. Rejects with what trying again cannot fix: `HostKeyError`,
 * `AuthenticationError`, `NegotiationError`, `KeyError`, or `RefusedError` for the name.
 */
export async function serveReverse(options: ReverseOptions): Promise<void> {
  const { name, signal } = options;
  if (typeof name !== 'string' || reverseName(name) === undefined)
    throw new TypeError('the name must be like a DNS name, and neither an address nor localhost');
  if (typeof options.onCaller !== 'function') throw new TypeError('onCaller is required');

  for (let failures = 0; !signal?.aborted; failures++) {
    let registeredAt = Infinity;
    const error = await withEachKey(options, () => {
      registeredAt = performance.now();
      options.onRegistered?.();
    }).catch((reason) => reason);
    if (signal?.aborted) return;
    if (!mayPass(error)) throw error;
    if (performance.now() - registeredAt > STABLE_MS) failures = 0;
    // The jitter keeps all the hosts of a restarted gateway from coming back at once.
    const delay = Math.min(FIRST_DELAY_MS * 2 ** failures, MAX_DELAY_MS) * (1 - Math.random() / 2);
    options.onRetry?.(error, Math.round(delay));
    await sleep(delay, undefined, { signal }).catch(() => {});
  }
}

function mayPass(error: unknown): error is Error {
  if ([HostKeyError, AuthenticationError, NegotiationError].some((kind) => error instanceof kind))
    return false;
  // A file that cannot be read or written has a code too, but also a path.
  const isOfNetwork = /^E[A-Z_]+$/.test(codeOf(error) ?? '') && !('path' in Object(error));
  return error instanceof DisconnectError || (isOfNetwork && !codeOf(error)?.startsWith('ERR_'));
}

/**
 * The gateway takes the first key that it knows, which need not be the one that may have the name:
 * another host could have registered it, as a visitor's.
 */
async function withEachKey(options: ReverseOptions, onRegistered: () => void): Promise<never> {
  const { keys = [], password } = options;
  return stayRegistered(options, onRegistered).catch((refusal) => {
    const hasOthers = keys.length > (password === undefined ? 1 : 0);
    if (!(refusal instanceof RefusedError && hasOthers)) throw refusal;
    return withEachKey({ ...options, keys: keys.slice(1) }, onRegistered).catch((error) => {
      throw error instanceof AuthenticationError ? refusal : error;
    });
  });
}

/** Rejects with the reason why the link has ended. */
async function stayRegistered(options: ReverseOptions, onRegistered: () => void): Promise<never> {
  const { name: hostname, user: username, authorizedKeys = [], onCaller } = options;
  let toldLeftOut = 0;
  async function registration(): Promise<Buffer> {
    const all = typeof authorizedKeys === 'function' ? await authorizedKeys() : authorizedKeys;
    const { keys, leftOut } = fitKeys(all);
    if (leftOut > 0 && leftOut !== toldLeftOut) {
      const words = `only the first ${keys.length} keys can be registered, and ${leftOut} are not`;
      await (options.onError ?? warn)(new RangeError(words));
    }
    toldLeftOut = leftOut;
    return encodeRegistration({ hostname, username, keys });
  }
  function receive(request: ChannelRequest): unknown {
    const { target } = decodeForward(request.data);
    return onCaller(request.accept(), target);
  }

  let sent = await registration();
  const client = await connect({
    ...options,
    keepaliveInterval: options.keepaliveInterval ?? KEEPALIVE_MS,
    channels: { [REVERSE_CHANNEL]: receive },
  });
  try {
    await register(client, hostname, sent);
    onRegistered();
    for (;;) {
      await sleep(KEYS_POLL_MS, undefined, { signal: client.signal }).catch(() => {});
      client.signal.throwIfAborted();
      const current = await registration();
      if (!current.equals(sent)) await register(client, hostname, current);
      sent = current;
    }
  } finally {
    await client.close();
  }
}

async function register(client: Client, name: string, data: Buffer): Promise<void> {
  const giveUp = new AbortController();
  const cancelDeadline = afterDelay(REGISTER_TIMEOUT_MS, () =>
    giveUp.abort(new TimeoutError('the gateway does not answer the registration')),
  );
  const asked = client.request(REGISTER_REQUEST, data);
  const { ok } = await unlessAborted(asked, giveUp.signal).finally(cancelDeadline);
  client.signal.throwIfAborted();
  if (!ok)
    throw new RefusedError(
      `the gateway refused the name ${name}: this login may not take it, or another key owns it`,
    );
}
