import { isUtf8 } from 'node:buffer';
import { DisconnectError, ProtocolError } from '../errors.ts';
import { plainName, type ShownKey } from '../keys/certificate.ts';
import { securityKeyProof } from '../keys/security-key.ts';
import { DisconnectCode, Msg } from '../messages.ts';
import type { Service, Transport } from '../transport/transport.ts';
import { Reader } from '../wire/reader.ts';
import { message } from '../wire/writer.ts';
import { type Authenticator, REJECT, type Verdict } from './authenticator.ts';
import { bannerMessages } from './banner.ts';
import { Dialogue } from './dialogue.ts';
import { GssapiExchange, isGssapiMessage } from './gssapi-exchange.ts';
import {
  HOST_BOUND_METHOD,
  isSignedBy,
  type KeyRequest,
  keyOf,
  readHostbasedRequest,
  readPublicKeyRequest,
} from './key-requests.ts';
import { refuseBeforeLogin } from './out-of-turn.ts';
import { AUTH_SERVICE, authRequest, CONNECTION_SERVICE, signedData } from './requests.ts';

export type Banner = string | Buffer | undefined;

export interface ServerAuthOptions<Identity> {
  authenticator: Authenticator<Identity>;
  /** The signature algorithms that users' keys may use. */
  signatures: readonly string[];
  /** Wrong credentials before the connection ends. Merely offering a key does not count. */
  maxFailures: number;
  banner(user: string): Banner | Promise<Banner>;
  /** Told the name in each request. */
  attempted?(user: string): void;
  /** The last word on a proven identity. Returns the next service, or throws `LoginRefused`. */
  admit(identity: Identity): Service | Promise<Service>;
  /** The client has been told, so the next service may speak. */
  loggedIn(): void;
}

/** The credential was right, but the user may not come in. They are shown the message. */
export class LoginRefused extends DisconnectError {
  override name = 'LoginRefused';
}

/** Requests that prove nothing, as from an agent that offers its keys one after another. */
const MAX_FREE_REQUESTS = 64;

const GSSAPI_METHOD = 'gssapi-with-mic';

/** The server's side of user authentication (RFC 4252). */
export class ServerAuth<Identity> implements Service {
  readonly #transport: Transport;
  readonly #options: ServerAuthOptions<Identity>;
  #step: Authenticator<Identity>;
  #dialogue: Dialogue<Verdict<Identity>> | undefined;
  #gssapi: GssapiExchange<Identity> | undefined;
  #attempt: { method: string; shown?: ShownKey | undefined } = { method: 'none' };
  #serviceAccepted = false;
  #user: string | undefined;
  #requests = 0;
  #failures = 0;

  constructor(transport: Transport, options: ServerAuthOptions<Identity>) {
    this.#transport = transport;
    this.#options = options;
    this.#step = options.authenticator;
  }

  message(type: number, payload: Buffer): void | Promise<void> {
    if (type === Msg.ServiceRequest) return this.#acceptService(new Reader(payload, 1));
    if (type === Msg.AuthRequest && this.#serviceAccepted) return this.#request(payload);
    if (type === Msg.AuthInfoResponse && this.#dialogue) {
      return this.#dialogue.answer(payload).then((verdict) => this.#conclude(verdict));
    }
    if (isGssapiMessage(type) && this.#gssapi)
      return this.#gssapi.receive(type, payload).then((verdict) => this.#conclude(verdict));
    if (type !== Msg.ExtInfo) refuseBeforeLogin(type, this.#transport);
  }

  close(): undefined {
    this.#dialogue?.abandon();
  }

  /** Some clients ask again before each attempt. */
  #acceptService(reader: Reader): void {
    if (reader.text() !== AUTH_SERVICE) throw unknownService();
    reader.end();
    this.#serviceAccepted = true;
    this.#transport.send(message(Msg.ServiceAccept).string(AUTH_SERVICE).build());
  }

  async #request(payload: Buffer): Promise<void> {
    const reader = new Reader(payload, 1);
    const [user, service, method] = [reader.text(), reader.text(), reader.text()];
    if (service !== CONNECTION_SERVICE) throw unknownService();
    const { authenticator, maxFailures } = this.#options;
    if (++this.#requests > maxFailures + MAX_FREE_REQUESTS) throw tooManyAttempts();
    this.#options.attempted?.(user);
    if (this.#dialogue || this.#gssapi) await this.#conclude(REJECT, { silently: true });
    // What one user has proven must not count for another (RFC 4252 §5).
    if (user !== this.#user) this.#step = (await authenticator.forUser?.(user)) ?? authenticator;
    this.#user = user;
    if (this.#requests === 1) this.#sendBanner(await this.#options.banner(user));
    if (this.#transport.closeReason) return;
    this.#attempt = { method: method === HOST_BOUND_METHOD ? 'publickey' : method };
    return this.#tryMethod(user, method, payload, reader);
  }

  async #tryMethod(user: string, method: string, payload: Buffer, reader: Reader): Promise<void> {
    const { kex } = this.#transport;
    const send = (outgoing: Buffer) => this.#transport.send(outgoing);
    const step = this.#step;
    const { password, publicKey, keyboardInteractive } = step;
    if (method === 'none' && step.none) {
      reader.end();
      return this.#conclude(await step.none(user));
    }
    if (this.#attempt.method === 'publickey' && publicKey) {
      const boundTo = method === HOST_BOUND_METHOD ? kex : undefined;
      return this.#publicKey(user, publicKey, readPublicKeyRequest(payload, reader, boundTo));
    }
    if (method === 'password' && password) {
      const [isChange, secret] = [reader.boolean(), reader.string()];
      if (isChange || !isUtf8(secret)) return this.#conclude(REJECT);
      reader.end();
      return this.#conclude(await password.call(step, user, secret.toString()));
    }
    if (method === 'keyboard-interactive' && keyboardInteractive) {
      reader.string(); // Language.
      reader.string(); // Submethods, which are only a hint (RFC 4256 §3.1).
      reader.end();
      this.#dialogue = new Dialogue(send);
      return this.#conclude(
        await this.#dialogue.start((ask) => keyboardInteractive.call(step, user, ask)),
      );
    }
    if (method === 'hostbased' && step.hostbased) {
      const request = readHostbasedRequest(payload, reader);
      const shown = this.#usableKey(request);
      if (!shown || !isSignedBy(shown, request, kex)) return this.#conclude(REJECT);
      const { clientHost, clientUser, algorithm } = request;
      const claim = { ...shown, clientHost, clientUser };
      return this.#conclude(await step.hostbased(user, claim, algorithm));
    }
    if (method === GSSAPI_METHOD && step.gssapi) {
      reader.uint32(); // The number of mechanisms.
      const mechanisms = reader.repeated(() => reader.string());
      const acceptor = await step.gssapi(user, mechanisms);
      if (!acceptor) return this.#conclude(REJECT);
      const signed = signedData(kex.sessionId, authRequest(user, method).build());
      this.#gssapi = new GssapiExchange(acceptor, signed, send);
      return;
    }
    return this.#refuse();
  }

  async #publicKey(
    user: string,
    handler: NonNullable<Authenticator<Identity>['publicKey']>,
    request: KeyRequest,
  ): Promise<void> {
    const { algorithm, blob, signature } = request;
    // Asked first, so that strangers cannot make us verify signatures under huge keys of their own.
    const shown = this.#usableKey(request);
    if (!shown || !(await handler.wouldAccept(user, shown, algorithm)))
      return signature ? this.#conclude(REJECT) : this.#refuse();
    if (!signature) {
      return this.#transport.send(message(Msg.AuthKeyOk).string(algorithm).string(blob).build());
    }
    if (!isSignedBy(shown, request, this.#transport.kex)) return this.#conclude(REJECT);
    return this.#conclude(
      await handler.decide(user, shown, securityKeyProof(algorithm, signature)),
    );
  }

  #usableKey(request: KeyRequest): ShownKey | undefined {
    const isAllowed = this.#options.signatures.includes(plainName(request.algorithm));
    this.#attempt.shown = isAllowed ? keyOf(request) : undefined;
    return this.#attempt.shown;
  }

  /** No verdict means that it is the client's turn in a longer exchange. */
  async #conclude(
    verdict: Verdict<Identity> | undefined,
    { silently = false } = {},
  ): Promise<void> {
    if (!verdict || this.#transport.closeReason) return;
    this.#dialogue?.abandon();
    this.#dialogue = this.#gssapi = undefined;
    if (verdict.outcome === 'accept') return this.#succeed(verdict.identity);
    if (verdict.outcome === 'partial') {
      this.#step = verdict.next;
      return this.#sendFailure(true);
    }
    if (++this.#failures >= this.#options.maxFailures) throw tooManyAttempts();
    return this.#refuse(silently);
  }

  async #refuse(silently = false): Promise<void> {
    await this.#step.refused?.(this.#attempt.method, this.#attempt.shown);
    if (!silently) this.#sendFailure(false);
  }

  async #succeed(identity: Identity): Promise<void> {
    const transport = this.#transport;
    try {
      transport.service = await this.#options.admit(identity);
    } catch (error) {
      // Some apps show banners and others only the disconnect message, so both carry the reason.
      if (error instanceof LoginRefused) this.#sendBanner(error.message);
      throw error;
    }
    if (transport.closeReason) return void transport.service.close?.(transport.closeReason);
    transport.send(message(Msg.AuthSuccess).build());
    transport.markLoggedIn();
    this.#options.loggedIn();
  }

  #sendFailure(partial: boolean): void {
    const { publicKey, gssapi, password, keyboardInteractive, hostbased } = this.#step;
    const methods = [
      publicKey && 'publickey',
      gssapi && GSSAPI_METHOD,
      password && 'password',
      keyboardInteractive && 'keyboard-interactive',
      hostbased && 'hostbased',
    ].filter((name) => name !== undefined);
    this.#transport.send(message(Msg.AuthFailure).nameList(methods).boolean(partial).build());
  }

  #sendBanner(banner: Banner): void {
    for (const piece of bannerMessages(banner ?? '')) this.#transport.send(piece);
  }
}

const unknownService = () =>
  new ProtocolError('unknown service', DisconnectCode.ServiceNotAvailable);
const tooManyAttempts = () =>
  new DisconnectError('too many authentication failures', DisconnectCode.NoMoreAuthMethods);
