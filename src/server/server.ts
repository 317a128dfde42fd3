import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import type { Link } from '../protocol/io/link.ts';
import { loopShare } from '../protocol/scheduling/loop-share.ts';
import { type Application, type ConnectionSettings, ServerConnection } from './connection.ts';
import { type StrangerLimits, Strangers } from './strangers.ts';

export type ServerSettings = ConnectionSettings & StrangerLimits;

/** One timer serves all connections, so deadlines are this coarse. */
const TICK_MS = 500;

/** The connections of one server, whichever way they came in. */
export class SshServer<Identity> {
  /** May be replaced. A connection keeps the settings that it was accepted with. */
  settings: ServerSettings;
  readonly #connections = new Set<ServerConnection>();
  readonly #strangers = new Strangers();
  #clock: NodeJS.Timeout | undefined;

  constructor(settings: ServerSettings) {
    this.settings = settings;
  }

  /** Logged in or not. */
  get size(): number {
    return this.#connections.size;
  }

  accept(
    link: Link,
    remote: Endpoint,
    application: Application<Identity>,
    settings: ConnectionSettings = this.settings,
  ): ServerConnection {
    const connection = new ServerConnection(link, remote, settings);
    this.#connections.add(connection);
    loopShare.noteAccept();
    this.#clock ??= setInterval(() => this.#tick(), TICK_MS).unref();
    connection.onClose((reason) => {
      this.#connections.delete(connection);
      application.closed?.(connection, reason);
    });

    // A stranger keeps its place while its socket lingers after a disconnect.
    this.#strangers.add(connection, this.settings);
    link.whenClosed(() => this.#strangers.delete(connection));
    connection.authenticate(application, () => this.#strangers.noteLogin(connection));
    return connection;
  }

  /** Ends every connection. The clients are shown `reason`. */
  close(reason: string): void {
    clearInterval(this.#clock);
    for (const connection of this.#connections) connection.disconnect(reason);
  }

  #tick(): void {
    const now = performance.now();
    for (const connection of this.#connections) connection.tick(now);
  }
}
