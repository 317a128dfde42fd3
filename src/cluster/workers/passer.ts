import type { AddressInfo, Server } from 'node:net';
import { formatEndpoint } from '../../protocol/channels/tcp-forwarding.ts';
import { loopShare } from '../../protocol/scheduling/loop-share.ts';
import type { Accepted, FromWorker } from './messages.ts';

/** Passing one on costs several accepts. At higher rates, the race to accept spreads them by itself. */
const MAX_PER_SECOND = 32;

/** What `node:cluster` itself hooks into. A `Socket` would read, and lose, the first bytes on its way. */
interface WithHandle {
  _handle?: { onconnection?: (status: number, connection?: Accepted) => void } | null;
}

type Send = (message: FromWorker, connection?: Accepted) => Promise<void>;

/**
 * All workers accept from one queue, the kernel's, and of idle ones the same tends to win. So
 * while few connections come, a worker passes them on to the `Dealer`. In a flood it keeps them:
 * the detour goes one at a time, and no user could overtake those that waited for it.
 */
export class Passer {
  readonly #send: Send;
  /** For each port, what serves a connection here. */
  readonly #ports = new Map<string, (connection: Accepted) => void>();
  #second = { startedAt: -Infinity, passed: 0 };
  #unsent = 0;

  constructor(send: Send) {
    this.#send = send;
  }

  add(server: Server): void {
    const handle = (server as WithHandle)._handle;
    const serve = handle?.onconnection?.bind(handle);
    if (!handle || !serve) return;
    const port = portOf(server);
    handle.onconnection = (status, connection) => {
      if (connection && this.#mayPass()) void this.#pass(port, connection);
      else serve(status, connection);
    };
    this.#ports.set(port, (connection) => serve(0, connection));
    void this.#send({ port, isOpen: true });
  }

  remove(server: Server): void {
    const port = server.listening ? portOf(server) : '';
    if (this.#ports.delete(port)) void this.#send({ port, isOpen: false });
  }

  receive(port: string, connection: Accepted): void {
    const serve = this.#ports.get(port);
    if (serve) serve(connection);
    else connection.close();
  }

  #mayPass(): boolean {
    const now = performance.now();
    if (now - this.#second.startedAt >= 1000) this.#second = { startedAt: now, passed: 0 };
    return this.#unsent === 0 && this.#second.passed < MAX_PER_SECOND;
  }

  async #pass(port: string, connection: Accepted): Promise<void> {
    loopShare.noteAccept();
    this.#second.passed++;
    this.#unsent++;
    await this.#send({ connection: port }, connection);
    this.#unsent--;
    connection.close();
  }
}

function portOf(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  return formatEndpoint({ host: address, port });
}
