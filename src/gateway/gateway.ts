import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Authenticator } from '../protocol/auth/authenticator.ts';
import { LoginRefused } from '../protocol/auth/server-auth.ts';
import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import { type DisconnectError, InternalError, NegotiationError } from '../protocol/errors.ts';
import type { Link } from '../protocol/io/link.ts';
import { Balancer } from '../proxy/balancer.ts';
import type { Application, ServerConnection } from '../server/connection.ts';
import { SshServer } from '../server/server.ts';
import { Activations } from './accounts/activations.ts';
import type { Directory } from './accounts/directory.ts';
import type { AccountEditor } from './accounts/editor.ts';
import { openEntrance } from './arrive/entrance.ts';
import { Listeners } from './arrive/listeners.ts';
import { Journal } from './audit/journal.ts';
import { Statistics } from './audit/statistics.ts';
import type { Log } from './log.ts';
import { admit } from './login/admission.ts';
import { Bans } from './login/bans.ts';
import { authenticatorFor, type Identity } from './login/identify.ts';
import { PasswordChecks } from './login/password-checks.ts';
import { ownPlaces, type Places } from './login/places.ts';
import { Roster } from './login/roster.ts';
import { SecondFactor } from './login/second-factor.ts';
import { alone } from './peers/alone.ts';
import { Everywhere } from './peers/everywhere.ts';
import type { Peers } from './peers/peers.ts';
import { SharedUsage } from './peers/shared-usage.ts';
import { rationed } from './rationed-log.ts';
import type { OpenArchive } from './recording/archive-process.ts';
import { Recorder } from './recording/recorder.ts';
import { ReverseNames } from './reverse/names.ts';
import type { Routes } from './routes/routes.ts';
import { Webhooks } from './routes/webhook.ts';
import type { Permissions } from './rules/permissions.ts';
import { Containers } from './sessions/containers.ts';
import type { GatewaySettings, ListenAddress } from './settings.ts';
import type { SingleSignOn } from './sso/single-sign-on.ts';
import type { Store } from './store.ts';
import { serviceFor } from './targets.ts';
import { Tokens } from './tokens.ts';
import { Activity } from './tunnel/activity.ts';
import { Network } from './tunnel/network.ts';
import { Tunnel } from './tunnel/tunnel.ts';

const TICK_MS = 500;
const DRAIN_POLL_MS = 50;
/** Room for any honest client's list of algorithms. */
const MAX_LOGGED_OFFER = 2048;

export interface Accounts {
  store: Store;
  directory: Directory;
  editor: AccountEditor;
  routes: Routes;
}

/** Each has a default, for a gateway that is one process. */
export interface GatewayParts {
  network?: Network;
  peers?: Peers | undefined;
  openArchive?: OpenArchive | undefined;
}

/** The path of every connection: arrive, handshake, identify, admit, serve. */
export class Gateway implements Application<Identity> {
  readonly store: Store;
  readonly directory: Directory;
  readonly editor: AccountEditor;
  readonly log: Log;
  readonly noisyLog: Log;
  readonly network: Network;
  readonly peers: Peers;
  readonly everywhere: Everywhere;
  readonly sharedUsage: SharedUsage;
  readonly journal: Journal;
  readonly recorder: Recorder;
  readonly bans: Bans;
  readonly tokens: Tokens;
  readonly activations: Activations;
  readonly secondFactor: SecondFactor;
  readonly routes: Routes;
  readonly webhooks: Webhooks;
  readonly reverse: ReverseNames;
  readonly containers = new Containers(() => this.settings.containers);
  readonly balancer = new Balancer();
  readonly statistics = new Statistics();
  readonly passwords = new PasswordChecks();
  readonly roster = new Roster(this);
  /** By id, oldest first. */
  readonly tunnels = new Map<string, Tunnel>();
  settings: GatewaySettings;
  /** A cluster puts its own here, before the listeners open. */
  places: Places = ownPlaces(this.roster);
  isDraining = false;
  /** Set before the listeners open, if there is a provider. */
  sso: SingleSignOn | undefined;
  readonly #entering = new WeakMap<ServerConnection, Tunnel>();
  readonly #server: SshServer<Identity>;
  readonly #listeners = new Listeners((address) => openEntrance(this, address));
  readonly #clock = setInterval(() => this.#tick(), TICK_MS).unref();

  constructor(
    settings: GatewaySettings,
    { store, directory, editor, routes }: Accounts,
    log: Log,
    { network = new Network(), peers = alone(), openArchive }: GatewayParts = {},
  ) {
    this.settings = settings;
    this.store = store;
    this.directory = directory;
    this.editor = editor;
    this.log = log;
    this.noisyLog = rationed(log);
    this.network = network;
    this.peers = peers;
    this.sharedUsage = new SharedUsage(directory, peers);
    this.journal = new Journal(store.audit, this.noisyLog);
    this.recorder = new Recorder(settings.recording, this.journal, log, openArchive);
    this.bans = new Bans(store.bans, this.journal, this.noisyLog, () => this.settings.bans, peers);
    this.tokens = new Tokens(store.tokens, this.journal);
    this.activations = new Activations(editor);
    this.secondFactor = new SecondFactor(store, peers);
    this.routes = routes;
    this.webhooks = new Webhooks(network);
    routes.onCommitted = (entry) => this.journal.emit('entry', entry);
    this.reverse = new ReverseNames(store.reverse, peers);
    this.reverse.onCommitted = routes.onCommitted;
    network.isReverseName = (name) => this.reverse.get(name) !== undefined;
    this.#server = new SshServer(settings.server);
    this.everywhere = new Everywhere(this);
    directory.onChange = (username) => this.roster.review(username);
    editor.onCommitted = (entry) => {
      log.info(
        { user: entry.username, event: entry.event, by: entry.actor },
        entry.event === 'user.deleted' ? 'account deleted' : 'account saved',
      );
      this.journal.emit('entry', entry);
    };
  }

  get addresses(): ListenAddress[] {
    return this.#listeners.addresses;
  }

  /** Opens the listeners and takes the settings on. If one cannot be opened, nothing changes. */
  async apply(settings: GatewaySettings): Promise<void> {
    await this.#listeners.change(settings.listen);
    const hasNewRules = !isDeepStrictEqual(settings.defaultAllow, this.settings.defaultAllow);
    this.settings = settings;
    this.#server.settings = settings.server;
    this.recorder.apply(settings.recording);
    this.roster.endWithdrawn(settings.trust);
    for (const name of settings.hasReverseHosts ? [] : this.reverse.online.names)
      this.reverse.online.evict(name, 'Reverse hosts are switched off.');
    if (hasNewRules) void this.#reviewForwards();
  }

  setPermissions(permissions: Permissions): void {
    this.network.permissions = permissions;
    void this.#reviewForwards();
  }

  /** Takes no more connections, and waits for the last one to end. */
  async drain(timeoutMs: number, signal: AbortSignal): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    this.isDraining = true;
    this.#listeners.close();
    while (this.#server.size > 0 && !signal.aborted && performance.now() < deadline)
      await sleep(DRAIN_POLL_MS);
  }

  close(): void {
    clearInterval(this.#clock);
    this.statistics.close();
    this.#listeners.close();
    this.#server.close('The server is shutting down.');
  }

  arrived(link: Link, remote: Endpoint): ServerConnection {
    return this.#server.accept(link, remote, this);
  }

  authenticator(connection: ServerConnection): Authenticator<Identity> {
    return authenticatorFor(connection, this);
  }

  async admit(connection: ServerConnection, identity: Identity): Promise<Tunnel> {
    const visit = { gateway: this, connection, identity, activity: new Activity() };
    const tunnel = new Tunnel(
      visit,
      await admit(this, connection, identity, () => serviceFor(visit)),
    );
    this.tunnels.set(tunnel.id, tunnel);
    this.#entering.set(connection, tunnel);
    connection.onClose(() => this.tunnels.delete(tunnel.id));
    return tunnel;
  }

  loggedIn(connection: ServerConnection): void {
    this.#entering.get(connection)?.service.loggedIn?.();
    this.#entering.delete(connection);
  }

  closed(connection: ServerConnection, reason: DisconnectError): void {
    const from = connection.remote.host;
    if (reason instanceof InternalError) {
      this.noisyLog.error(
        { from, err: reason.cause },
        'a connection ended by a fault in the gateway',
      );
    } else if (reason instanceof NegotiationError) {
      const client = connection.transport.peerVersion.toString();
      const offers = {
        client_offered: reason.clientOffer.join(',').slice(0, MAX_LOGGED_OFFER),
        server_offered: reason.serverOffer.join(','),
      };
      this.noisyLog.warn({ from, client, kind: reason.kind, ...offers }, 'no algorithm in common');
    } else if (!connection.isLoggedIn && !(reason instanceof LoginRefused)) {
      this.log.debug({ from, reason: reason.message }, 'closed before login');
    }
  }

  /** A connection at a time, so that thousands of them do not hold up the traffic. */
  async #reviewForwards(): Promise<void> {
    for (const tunnel of [...this.tunnels.values()]) {
      tunnel.service.review();
      await nextTurn();
    }
  }

  #tick(): void {
    const now = performance.now();
    this.roster.endExpired(Date.now());
    this.statistics.tick(now);
    for (const tunnel of this.tunnels.values()) tunnel.tick(now);
  }
}
