import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { endpointOf } from '../../protocol/io/listener.ts';
import { SocketLink } from '../../protocol/io/socket-link.ts';
import { StreamLink } from '../../protocol/io/stream-link.ts';
import { generateKey, type Signer } from '../../protocol/keys/private-key.ts';
import { afterDelay } from '../../protocol/scheduling/deadline.ts';
import { unlessAborted } from '../../protocol/scheduling/giving-up.ts';
import type { ServerSettings, SshServer } from '../server.ts';
import type { Addresses, ConnectionContext } from './context.ts';
import type { ServerOptions } from './options.ts';
import { reportError } from './report-error.ts';
import { ServedConnection } from './served-connection.ts';
import type { Serve } from './services.ts';
import { settingsFrom } from './settings.ts';

export function addressesOf(stream: Duplex): Addresses {
  const socket = stream instanceof Socket ? stream : undefined;
  return {
    remoteAddress: endpointOf(socket?.remoteAddress, socket?.remotePort),
    localAddress: endpointOf(socket?.localAddress, socket?.localPort),
  };
}

/** Takes each new stream through `wrapConnection` and `configure`, and then to the engine. */
export class Arrivals {
  readonly #options: ServerOptions;
  readonly #serve: Serve;
  readonly #engine: SshServer<ConnectionContext>;
  /** Those that still wait for a hook, oldest first. */
  readonly #preparing = new Set<AbortController>();
  #generatedKey: Promise<Signer> | undefined;

  constructor(options: ServerOptions, serve: Serve, engine: SshServer<ConnectionContext>) {
    this.#options = options;
    this.#serve = serve;
    this.#engine = engine;
  }

  /** Resolves when the stream has closed. `isUntouched` says that it is a socket that we accepted. */
  async serve(arrived: Duplex, addresses: Addresses, isUntouched: boolean): Promise<void> {
    const giveUp = new AbortController();
    const cancelDeadline = afterDelay(this.#engine.settings.loginTimeoutMs, () => giveUp.abort());
    const [oldest] = this.#preparing.add(giveUp);
    if (this.#preparing.size > this.#engine.settings.maxUnauthenticated) oldest?.abort();
    arrived.on('error', () => {});
    // Nagle's algorithm would hold back keystrokes and every short answer.
    if (arrived instanceof Socket) arrived.setNoDelay();
    // We paused it, which would keep a hook's `data` listener from ever being called.
    if (isUntouched && this.#options.wrapConnection)
      Object.assign(arrived, { readableFlowing: null });

    let stream: Duplex | undefined;
    let prepared: { options: ServerOptions; settings: ServerSettings } | undefined;
    try {
      stream = await unlessAborted(this.#wrap(arrived, addresses, giveUp.signal), giveUp.signal);
      prepared = stream && (await unlessAborted(this.#configure(addresses), giveUp.signal));
    } catch (error) {
      if (!giveUp.signal.aborted) reportError(this.#options, error);
    }
    cancelDeadline();
    this.#preparing.delete(giveUp);
    if (!stream || !prepared || stream.destroyed || giveUp.signal.aborted) {
      stream?.destroy();
      return void arrived.destroy();
    }

    const canAdopt = isUntouched && !this.#options.wrapConnection && stream instanceof Socket;
    const link = canAdopt ? SocketLink.adopt(stream as Socket) : new StreamLink(stream);
    const application = new ServedConnection(addresses, prepared.options, this.#serve);
    this.#engine.accept(link, addresses.remoteAddress, application, prepared.settings);
    await new Promise<void>((resolve) => link.whenClosed(resolve));
    arrived.destroy();
  }

  /** Drops those that still wait for a hook. */
  abandon(): void {
    for (const giveUp of this.#preparing) giveUp.abort();
  }

  async #wrap(
    arrived: Duplex,
    addresses: Addresses,
    giveUp: AbortSignal,
  ): Promise<Duplex | undefined> {
    if (!this.#options.wrapConnection) return arrived;
    const stream = await this.#options.wrapConnection(arrived, addresses);
    if (!stream) return undefined;
    if (typeof stream.pipe !== 'function')
      throw new TypeError('wrapConnection must return a duplex stream, or nothing');
    stream.on('error', () => {});
    // Nobody waits for it any more.
    return giveUp.aborted ? stream.destroy() : stream;
  }

  async #configure(
    addresses: Addresses,
  ): Promise<{ options: ServerOptions; settings: ServerSettings }> {
    const changes = await this.#options.configure?.(addresses);
    const options = changes ? { ...this.#options, ...changes } : this.#options;
    const shared = this.#engine.settings;
    // The server's own keys are parsed already.
    const settings = changes ? settingsFrom({ ...options, hostKeys: changes.hostKeys }) : shared;
    const hostKeys = [settings.hostKeys, shared.hostKeys].find((keys) => keys.length > 0);
    this.#generatedKey ??= hostKeys ? undefined : generateKey();
    return {
      options,
      settings: {
        ...settings,
        hostKeys: hostKeys ?? (this.#generatedKey ? [await this.#generatedKey] : []),
      },
    };
  }
}
