import { lookup } from 'node:dns/promises';
import type { AddressInfo, Server, Socket } from 'node:net';
import { type Endpoint, formatEndpoint } from '../../../protocol/channels/tcp-forwarding.ts';
import { messageOf } from '../../../protocol/errors.ts';
import { listenPaused } from '../../../protocol/io/listener.ts';
import type { SshdOptions } from '../../config/directives.ts';
import type { Logger } from '../log.ts';

export const FAMILIES = { any: 0, inet: 4, inet6: 6 } as const;

type OnFault = (line: string) => void;

/** The sockets of `ListenAddress` and `Port`. */
export class Listeners {
  readonly #servers = new Map<string, Server>();
  readonly #onSocket: (socket: Socket) => void;

  constructor(onSocket: (socket: Socket) => void) {
    this.#onSocket = onSocket;
  }

  get addresses(): Endpoint[] {
    return [...this.#servers.values()].map((server) => {
      const { address, port } = server.address() as AddressInfo;
      return { host: address, port };
    });
  }

  /**
   * Listens where `options` say, and nowhere else. One address that fails is only logged, as when a
   * machine has no IPv6. If all do, it rejects and listens as before.
   */
  async moveTo(options: SshdOptions, log: Logger): Promise<void> {
    // They go into the error too, since whoever starts the server may not be reading its log.
    const faults: string[] = [];
    const onFault = (line: string) => {
      faults.push(line);
      log('ERROR', line);
    };
    const [before, wanted] = [this.addresses, await resolveAll(options, onFault)];
    await this.#replaceBy(wanted, log, onFault);
    if (this.#servers.size > 0) return;
    await this.#replaceBy(before, log, onFault);
    throw new Error(['Cannot bind any address.', ...faults].join(' '));
  }

  close(): void {
    for (const server of this.#servers.values()) server.close();
    this.#servers.clear();
  }

  async #replaceBy(places: readonly Endpoint[], log: Logger, onFault: OnFault): Promise<void> {
    const wanted = new Map(places.map((place) => [formatEndpoint(place), place]));
    // First, since an old wildcard address would be in the way of a new one on its port.
    for (const [name, server] of this.#servers) {
      if (!wanted.has(name)) this.#servers.delete(name) && server.close();
    }
    for (const [name, { host, port }] of wanted) {
      try {
        const report = (error: Error) => log('ERROR', `accept: ${messageOf(error)}`);
        const where = { host, port, ipv6Only: host.includes(':') };
        this.#servers.set(
          name,
          this.#servers.get(name) ?? (await listenPaused(where, this.#onSocket, report)),
        );
        log('INFO', `Server listening on ${host} port ${port}.`);
      } catch (error) {
        onFault(`Bind to port ${port} on ${host} failed: ${messageOf(error)}.`);
      }
    }
  }
}

async function resolveAll(options: SshdOptions, onFault: OnFault): Promise<Endpoint[]> {
  const family = FAMILIES[options.AddressFamily];
  const places: Endpoint[] = [];
  for (const { host, port } of options.ListenAddress) {
    try {
      const found = await lookup(host, { all: true, family });
      places.push(...found.map(({ address }) => ({ host: address, port })));
    } catch (error) {
      onFault(`ListenAddress ${host}: ${messageOf(error)}`);
    }
  }
  return places;
}
