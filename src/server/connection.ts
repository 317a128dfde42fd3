import type { Algorithms } from '../protocol/algorithms.ts';
import type { Authenticator } from '../protocol/auth/authenticator.ts';
import { type Banner, ServerAuth } from '../protocol/auth/server-auth.ts';
import { Keepalive, type KeepaliveOptions } from '../protocol/channels/keepalive.ts';
import { type ConnectionHandlers, Multiplexer } from '../protocol/channels/multiplexer.ts';
import type { Endpoint } from '../protocol/channels/tcp-forwarding.ts';
import type { CryptoBackend } from '../protocol/ciphers/crypto-backend.ts';
import { DisconnectError, despiteFaults, TimeoutError } from '../protocol/errors.ts';
import type { Link } from '../protocol/io/link.ts';
import type { Signer } from '../protocol/keys/private-key.ts';
import { Msg } from '../protocol/messages.ts';
import { type Claimant, loopShare } from '../protocol/scheduling/loop-share.ts';
import type { Rank } from '../protocol/scheduling/ranking.ts';
import { Transport } from '../protocol/transport/transport.ts';
import { addressGroup } from './address-group.ts';
import { Rekeys } from './rekeys.ts';

export interface ConnectionSettings {
  version: string;
  hostKeys: readonly Signer[];
  algorithms: Algorithms;
  /** Default: those of `algorithms`, with and without a certificate. */
  hostKeyAlgorithms?: readonly string[];
  /** Default: those of `algorithms`. */
  announcedSignatures?: readonly string[];
  crypto: CryptoBackend;
  banner: string | undefined;
  loginTimeoutMs: number;
  maxAuthFailures: number;
  maxChannels: number;
  keepalive: KeepaliveOptions;
  rekeyBytes?: number;
  maxUnsentBeforeLogin?: number;
  allowsPreamble?: boolean;
}

/** What a server is for: who may log in, and what they may do then. */
export interface Application<Identity> {
  authenticator(connection: ServerConnection): Authenticator<Identity>;
  /** Throwing `LoginRefused` turns a proven identity away, and tells the user why. */
  admit(
    connection: ServerConnection,
    identity: Identity,
  ): ConnectionHandlers | Promise<ConnectionHandlers>;
  /** Default: the settings' banner. */
  banner?(connection: ServerConnection, user: string): Banner | Promise<Banner>;
  /** The client tries to log in under this name. */
  attempted?(user: string): void;
  /** The client has been told that it is in. */
  loggedIn?(connection: ServerConnection): void;
  closed?(connection: ServerConnection, reason: DisconnectError): void;
}

/** One client, from its first byte to its last. */
export class ServerConnection implements Claimant {
  readonly remote: Endpoint;
  /** Whose turn it takes when it waits for scarce work. */
  readonly group: string;
  /** What may let it go sooner. */
  rank: Rank | undefined;
  readonly link: Link;
  readonly transport: Transport;
  readonly settings: ConnectionSettings;
  readonly #acceptedAt = performance.now();
  readonly #closeListeners: ((reason: DisconnectError) => void)[] = [];
  #owesQuestion = false;
  #rekeys: Rekeys | undefined;
  #loggedIn: { multiplexer: Multiplexer; keepalive: Keepalive } | undefined;

  constructor(link: Link, remote: Endpoint, settings: ConnectionSettings) {
    this.remote = remote;
    this.link = link;
    this.settings = settings;
    this.group = addressGroup(remote.host);
    const options = {
      role: 'server' as const,
      peerGroup: this.group,
      awaitTurn: (type: number) => this.#awaitTurn(type),
      // Last, since Node 20 makes new hidden classes for each object that adds to a leading spread.
      ...settings,
    };
    this.transport = new Transport(link, options, (reason) => {
      for (const listener of this.#closeListeners.splice(0)) despiteFaults(() => listener(reason));
    });
  }

  get isLoggedIn(): boolean {
    return this.#loggedIn !== undefined;
  }

  get multiplexer(): Multiplexer {
    if (!this.#loggedIn) throw new Error('the client has not logged in');
    return this.#loggedIn.multiplexer;
  }

  /** Aborts when the connection ends. */
  get signal(): AbortSignal {
    return this.transport.signal;
  }

  /** Runs at once if the connection has ended, so that nothing can be left behind by a race. */
  onClose(listener: (reason: DisconnectError) => void): void {
    if (this.transport.closeReason) listener(this.transport.closeReason);
    else this.#closeListeners.push(listener);
  }

  /** A client that is still being admitted is asked as soon as it is in. */
  askForSignOfLife(): void {
    if (this.#loggedIn) this.#loggedIn.keepalive.ask();
    else this.#owesQuestion = true;
  }

  /** Ends the connection. The client is shown `reason`. */
  disconnect(reason: string): void {
    this.transport.disconnect(new DisconnectError(reason));
  }

  authenticate<Identity>(application: Application<Identity>, onLogin: () => void): void {
    const { algorithms, banner, maxAuthFailures, maxChannels } = this.settings;
    this.transport.service = new ServerAuth(this.transport, {
      authenticator: application.authenticator(this),
      signatures: algorithms.signatures,
      maxFailures: maxAuthFailures,
      banner: (user) => (application.banner ? application.banner(this, user) : banner),
      attempted: (user) => application.attempted?.(user),
      loggedIn: () => {
        if (this.#owesQuestion) this.askForSignOfLife();
        application.loggedIn?.(this);
      },
      admit: async (identity) => {
        const handlers = await application.admit(this, identity);
        const multiplexer = new Multiplexer(this.transport, handlers, maxChannels);
        this.#loggedIn = { multiplexer, keepalive: new Keepalive(this.transport, multiplexer) };
        onLogin();
        return multiplexer;
      },
    });
  }

  /** Enforces the deadlines. `now` is `performance.now()`, which no clock change moves. */
  tick(now: number): void {
    if (this.#loggedIn) this.#loggedIn.keepalive.tick(now, this.settings.keepalive);
    else if (now - this.#acceptedAt > this.settings.loginTimeoutMs) {
      this.transport.disconnect(new TimeoutError('login timed out'));
    }
  }

  #awaitTurn(type: number): Promise<void> | undefined {
    if (!this.#loggedIn) return loopShare.turn(this);
    this.#rekeys ??= new Rekeys(this.transport, this.#acceptedAt);
    if (type === Msg.KexInit) this.#rekeys.begin();
    return loopShare.turn(this.#rekeys);
  }
}
