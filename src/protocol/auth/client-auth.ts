import { DisconnectError } from '../errors.ts';
import { type Certificate, certifiedName } from '../keys/certificate.ts';
import type { Signer } from '../keys/private-key.ts';
import { DisconnectCode, Msg } from '../messages.ts';
import type { Service, Transport } from '../transport/transport.ts';
import { Reader } from '../wire/reader.ts';
import { message } from '../wire/writer.ts';
import type { Ask } from './authenticator.ts';
import { refuseBeforeLogin } from './out-of-turn.ts';
import {
  AUTH_SERVICE,
  authRequest,
  decodeChallenge,
  encodeAnswers,
  signedData,
} from './requests.ts';

export interface Credentials {
  user: string;
  keys?: readonly Signer[];
  /** Why some keys are missing. It becomes the cause if the login fails. */
  keyFailure?: unknown;
  password?: string;
  keyboardInteractive?: Ask;
}

export interface ClientAuthOptions extends Credentials {
  /** The signature algorithms that we may use. */
  signatures: readonly string[];
  onBanner?(text: string): void;
  /** Returns the next service. */
  loggedIn(): Service;
}

/** The server took none of our credentials. If an agent or a signer failed, that is the `cause`. */
export class AuthenticationError extends DisconnectError {
  override name = 'AuthenticationError';
  /** The methods that it would still accept. */
  readonly methods: readonly string[];

  constructor(methods: readonly string[], cause?: unknown) {
    super('authentication failed', DisconnectCode.NoMoreAuthMethods, cause ? { cause } : undefined);
    this.methods = methods;
  }
}

/** A conversation that yields when it needs the server's next reply. */
type Steps<Result> = AsyncGenerator<undefined, Result, Buffer>;

/** An attempt ends with the server's SUCCESS or FAILURE, or with nothing if it was not made. */
type Attempt = { method: string; run(): Steps<Buffer | undefined> };

/** The last is also INFO_REQUEST and PASSWD_CHANGEREQ. */
const REPLIES: number[] = [Msg.AuthFailure, Msg.AuthSuccess, Msg.AuthKeyOk];

/** RFC 4252 §5.1 */
function readFailure(reply: Buffer): { methods: string[]; isPartial: boolean } {
  const reader = new Reader(reply, 1);
  const failure = { methods: reader.nameList(), isPartial: reader.boolean() };
  reader.end();
  return failure;
}

/** The key that a PK_OK is about (RFC 4252 §7). Servers differ in which algorithm they name. */
function readAcceptedKey(reply: Buffer): Buffer {
  const reader = new Reader(reply, 1);
  const [, blob] = [reader.string(), reader.string()];
  reader.end();
  return blob;
}

/** The client's side of user authentication (RFC 4252). Each credential is tried once per step. */
export class ClientAuth implements Service {
  readonly #transport: Transport;
  readonly #options: ClientAuthOptions;
  #steps: Steps<void> | undefined;
  /** Keys that the server turned down in this step. Asking again would use up its few tries. */
  readonly #declined = new Set<string>();
  #keyFailure: unknown;
  #serverSignatures: readonly string[] | undefined;

  constructor(transport: Transport, options: ClientAuthOptions) {
    this.#transport = transport;
    this.#options = options;
    this.#keyFailure = options.keyFailure;
    transport.send(message(Msg.ServiceRequest).string(AUTH_SERVICE).build());
  }

  async message(type: number, payload: Buffer): Promise<void> {
    if (type === Msg.ExtInfo) {
      this.#readExtensions(new Reader(payload, 1));
    } else if (type === Msg.AuthBanner) {
      await this.#options.onBanner?.(new Reader(payload, 1).string().toString());
    } else if (type === Msg.ServiceAccept && !this.#steps) {
      this.#steps = this.#logIn();
      await this.#steps.next();
    } else if (REPLIES.includes(type) && this.#steps) {
      await this.#steps.next(payload);
    } else {
      refuseBeforeLogin(type, this.#transport);
    }
  }

  async *#logIn(): Steps<void> {
    const attempts = this.#attempts();
    const spent = new Set<Attempt>();
    const tried = new Set<Attempt>();
    let reply = yield* this.#ask(authRequest(this.#options.user, 'none').build());
    while (reply[0] !== Msg.AuthSuccess) {
      // A server that wants the password changed gets no further with us (RFC 4252 §8).
      if (reply[0] !== Msg.AuthFailure) throw new AuthenticationError([]);
      const { methods } = readFailure(reply);
      const attempt = attempts.find(
        (one) => methods.includes(one.method) && !tried.has(one) && !spent.has(one),
      );
      if (!attempt) throw new AuthenticationError(methods, this.#keyFailure);
      const answer = yield* attempt.run();
      const isStepDone = answer?.[0] === Msg.AuthFailure && readFailure(answer).isPartial;
      (isStepDone || attempt.method !== 'publickey' ? spent : tried).add(attempt);
      // A key that was wrong for this step may be the one for the next.
      if (isStepDone) {
        tried.clear();
        this.#declined.clear();
      }
      reply = answer ?? reply;
    }
    this.#transport.markLoggedIn();
    this.#transport.service = this.#options.loggedIn();
  }

  #attempts(): Attempt[] {
    const { user, keys = [], password, keyboardInteractive } = this.#options;
    const attempts = keys.flatMap((signer) =>
      [...(signer.certificate ? [signer.certificate] : []), undefined].map((certificate) => ({
        method: 'publickey',
        run: () => this.#withKey(signer, certificate),
      })),
    );
    if (password !== undefined) {
      const request = () => authRequest(user, 'password').boolean(false).string(password).build();
      attempts.push({ method: 'password', run: () => this.#ask(request()) });
    }
    if (keyboardInteractive) {
      attempts.push({ method: 'keyboard-interactive', run: () => this.#talk(keyboardInteractive) });
    }
    return attempts;
  }

  /** Asks before signing, since a signature may cost a touch or a confirmation. */
  async *#withKey(signer: Signer, certificate: Certificate | undefined): Steps<Buffer | undefined> {
    const { blob } = certificate ?? signer.publicKey;
    const usable = this.#options.signatures.filter((name) =>
      signer.publicKey.algorithms.includes(name),
    );
    const algorithm =
      usable.find((name) => this.#serverSignatures?.includes(name)) ?? usable.at(-1);
    const id = blob.toString('base64');
    if (!algorithm || this.#declined.has(id)) return undefined;
    const request = (signed: boolean) =>
      authRequest(this.#options.user, 'publickey')
        .boolean(signed)
        .string(certificate ? certifiedName(algorithm) : algorithm)
        .string(blob);

    const reply = yield* this.#ask(request(false).build());
    if (reply[0] !== Msg.AuthKeyOk) {
      this.#declined.add(id);
      return reply;
    }
    if (!readAcceptedKey(reply).equals(blob)) return undefined;
    const data = signedData(this.#transport.kex.sessionId, request(true).build());
    // An agent may refuse, as when its user declines. Other credentials may still do.
    const signature = await (async () => signer.sign(algorithm, data))().catch((error) => {
      this.#keyFailure = error;
    });
    return signature ? yield* this.#ask(request(true).string(signature).build()) : undefined;
  }

  async *#talk(answer: Ask): Steps<Buffer> {
    const request = authRequest(this.#options.user, 'keyboard-interactive').string('').string('');
    let reply = yield* this.#ask(request.build());
    while (reply[0] === Msg.AuthInfoRequest) {
      const challenge = decodeChallenge(reply);
      const answers = await answer(challenge);
      if (!Array.isArray(answers) || answers.length !== challenge.prompts.length)
        throw new TypeError('keyboardInteractive must return one answer for each prompt');
      reply = yield* this.#ask(encodeAnswers(answers));
    }
    return reply;
  }

  async *#ask(request: Buffer): Steps<Buffer> {
    this.#transport.send(request);
    return yield;
  }

  /** RFC 8308 §2.3 */
  #readExtensions(reader: Reader): void {
    for (let count = reader.uint32(); count > 0; count--) {
      const [name, value] = [reader.text(), reader.string()];
      if (name === 'server-sig-algs') this.#serverSignatures = value.toString().split(',');
    }
    reader.end();
  }
}
