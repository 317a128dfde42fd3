import { type Algorithms, DELAYED_ZLIB } from '../algorithms.ts';
import type { CryptoBackend } from '../ciphers/crypto-backend.ts';
import type { PacketCipher } from '../ciphers/packet-cipher.ts';
import { createPacketCipher } from '../ciphers/suites.ts';
import { DisconnectError, ProtocolError } from '../errors.ts';
import { certifiedName, isCertifiedName, plainName, type ShownKey } from '../keys/certificate.ts';
import type { Signer } from '../keys/private-key.ts';
import { isSecurityKey } from '../keys/security-key.ts';
import { DisconnectCode, isKexMessage, isKnownMessage, Msg } from '../messages.ts';
import { message, Writer } from '../wire/writer.ts';
import type { Requester } from './agreement.ts';
import { keySource } from './derive-keys.ts';
import {
  clientExchange,
  type Exchange,
  type ExchangeResult,
  type Steps,
  serverExchange,
} from './exchange.ts';
import { KEX_METHODS } from './methods.ts';
import {
  decodeOffer,
  encodeOffer,
  guessedWrong,
  Marker,
  type Negotiated,
  negotiate,
  type Offer,
} from './negotiation.ts';

export type KexOptions = {
  algorithms: Algorithms;
  crypto: CryptoBackend;
  /** Default: the plain signature algorithms, and for a server their certified forms too. */
  hostKeyAlgorithms?: readonly string[];
  /** What a server tells clients to sign with. Default: all of its signature algorithms. */
  announcedSignatures?: readonly string[];
} & (
  | { role: 'server'; hostKeys: readonly Signer[] }
  | {
      role: 'client';
      /** May throw a `DisconnectError` that says why not. */
      trustHostKey(hostKey: ShownKey): boolean | Promise<boolean>;
    }
);

export interface NewKeys {
  cipher: PacketCipher;
  compressed: boolean;
  /** Strict key exchange restarts the sequence numbers. */
  resetSequence: boolean;
}

/** What key exchange needs of the transport. */
export interface KexWire extends Requester {
  readonly localVersion: string;
  readonly peerVersion: Buffer;
  /** The sequence number of the packet being handled. */
  readonly sequence: number;
  sendNow(payload: Buffer): void;
  installSendKeys(keys: NewKeys): void;
  installReceiveKeys(keys: NewKeys): void;
}

/** Yielded for a packet that is thrown away, whatever it is. */
const ANY_MESSAGE = -1;

/** Runs the first key exchange of a connection and every later one (RFC 4253 §7, §9). */
export class KeyExchange {
  sessionId: Buffer | undefined;
  negotiated: Negotiated | undefined;
  hostKey: ShownKey | undefined;
  /** draft-miller-sshm-strict-kex, the defence against Terrapin. */
  strict = false;
  /** Until the peer's first NEWKEYS. */
  initial = true;
  /** From our KEXINIT to our NEWKEYS: nothing else may be sent. */
  blocksSending = false;
  readonly #wire: KexWire;
  readonly #options: KexOptions;
  #sent: { offer: Offer; payload: Buffer } | undefined;
  #steps: Steps<void> | undefined;
  #expected: number = Msg.KexInit;

  constructor(wire: KexWire, options: KexOptions) {
    this.#wire = wire;
    this.#options = options;
  }

  get isServer(): boolean {
    return this.#options.role === 'server';
  }

  /** From the peer's KEXINIT to its NEWKEYS: nothing else may arrive. */
  get blocksReceiving(): boolean {
    return this.initial || this.#steps !== undefined;
  }

  /** Sends our KEXINIT, unless an exchange is under way. */
  start(): { offer: Offer; payload: Buffer } {
    if (!this.#sent) {
      const offer = this.#offer();
      this.#sent = { offer, payload: encodeOffer(offer) };
      this.blocksSending = true;
      this.#wire.sendNow(this.#sent.payload);
    }
    return this.#sent;
  }

  /** Whether a message is one for `handle`. A wrong guess may be for a method that we lack. */
  takes(type: number): boolean {
    return isKexMessage(type) && (isKnownMessage(type) || this.#expected === ANY_MESSAGE);
  }

  /** No other message may be handled until this settles. */
  async handle(type: number, payload: Buffer): Promise<void> {
    if (type !== this.#expected && this.#expected !== ANY_MESSAGE) {
      throw new ProtocolError(`unexpected key exchange message ${type}`);
    }
    this.#steps ??= this.#run(payload);
    const step = await this.#steps.next(payload);
    this.#expected = step.done ? Msg.KexInit : step.value;
    if (step.done) this.#steps = this.#sent = undefined;
  }

  async *#run(peerPayload: Buffer): Steps<void> {
    const { isServer } = this;
    const clientFirst = <T>(ours: T, theirs: T): [T, T] =>
      isServer ? [theirs, ours] : [ours, theirs];

    const peerOffer = decodeOffer(peerPayload);
    const { offer, payload } = this.start();
    if (this.initial) this.#agreeOnStrictness(peerOffer);
    const negotiated = negotiate(...clientFirst(offer, peerOffer));
    if (guessedWrong(peerOffer, offer)) yield ANY_MESSAGE;

    const method = KEX_METHODS.get(negotiated.kex);
    if (!method) throw new Error(`unknown key exchange method ${negotiated.kex}`);
    const prologue = new Writer();
    const versions = clientFirst(Buffer.from(this.#wire.localVersion), this.#wire.peerVersion);
    for (const part of [...versions, ...clientFirst(payload, peerPayload)]) prologue.string(part);
    const result = yield* this.#exchange({
      method,
      hostKeyAlgorithm: negotiated.hostKey,
      prologue: prologue.build(),
      requester: this.#wire,
      send: (outgoing) => this.#wire.sendNow(outgoing),
    });
    const sessionId = this.sessionId ?? result.hash;
    this.sessionId = sessionId;
    this.negotiated = negotiated;
    this.hostKey ??= result.hostKey;

    const keysFor = (sending: boolean): NewKeys => {
      const direction = sending === isServer ? 'toClient' : 'toServer';
      const derive = keySource(method.digest, result, sessionId, direction);
      return {
        cipher: createPacketCipher(this.#options.crypto, negotiated[direction], derive, sending),
        compressed: negotiated[direction].compression === DELAYED_ZLIB,
        resetSequence: this.strict,
      };
    };
    this.#wire.sendNow(message(Msg.NewKeys).build());
    this.blocksSending = false;
    this.#wire.installSendKeys(keysFor(true));
    if (this.initial && isServer && peerOffer.kex.includes(Marker.ExtInfoClient)) {
      this.#announceExtensions();
    }

    if ((yield Msg.NewKeys).length !== 1) throw new ProtocolError('NEWKEYS has no fields');
    this.#wire.installReceiveKeys(keysFor(false));
    this.initial = false;
  }

  async *#exchange(exchange: Exchange): Steps<ExchangeResult> {
    const options = this.#options;
    if (options.role === 'server') {
      const signer = signerFor(options.hostKeys, exchange.hostKeyAlgorithm);
      if (!signer) throw new Error(`no host key for ${exchange.hostKeyAlgorithm}`);
      return yield* serverExchange(exchange, signer);
    }
    const result = yield* clientExchange(exchange);
    const trusted =
      this.hostKey?.key.equals(result.hostKey.key) ?? (await options.trustHostKey(result.hostKey));
    if (trusted !== true) {
      throw new DisconnectError('the host key is not trusted', DisconnectCode.HostKeyNotVerifiable);
    }
    return result;
  }

  #offer(): Offer {
    const options = this.#options;
    const { kex, ciphers, macs, compression } = options.algorithms;
    const markers =
      options.role === 'server'
        ? [Marker.StrictServer]
        : [Marker.ExtInfoClient, Marker.StrictClient];
    return {
      kex: this.initial ? [...kex, ...markers] : kex,
      hostKeys: this.#hostKeyAlgorithms(),
      ciphers: [ciphers, ciphers],
      macs: [macs, macs],
      compression: [compression, compression],
      guessFollows: false,
    };
  }

  #hostKeyAlgorithms(): readonly string[] {
    const options = this.#options;
    const plain = options.algorithms.signatures.filter((name) => !isSecurityKey(name));
    if (options.role === 'server') {
      const allowed = options.hostKeyAlgorithms ?? [...plain.map(certifiedName), ...plain];
      return allowed.filter((name) => signerFor(options.hostKeys, name));
    }
    // A rekey must bring the same key.
    return this.negotiated ? [this.negotiated.hostKey] : (options.hostKeyAlgorithms ?? plain);
  }

  #agreeOnStrictness(peerOffer: Offer): void {
    const marker = this.isServer ? Marker.StrictClient : Marker.StrictServer;
    this.strict = peerOffer.kex.includes(marker);
    if (this.strict && this.#wire.sequence !== 0) {
      throw new ProtocolError('strict key exchange: KEXINIT was not the first packet');
    }
  }

  /** RFC 8308 */
  #announceExtensions(): void {
    const { algorithms, announcedSignatures = algorithms.signatures } = this.#options;
    const extensions = message(Msg.ExtInfo).uint32(2);
    // Without it, clients would not know to sign with RSA and SHA-2.
    extensions.string('server-sig-algs').nameList(announcedSignatures);
    // Without it, a forwarded agent refuses keys that are restricted to destinations.
    extensions.string('publickey-hostbound@openssh.com').string('0');
    this.#wire.sendNow(extensions.build());
  }
}

function signerFor(hostKeys: readonly Signer[], algorithm: string): Signer | undefined {
  return hostKeys.find(
    ({ publicKey, certificate }) =>
      publicKey.algorithms.includes(plainName(algorithm)) &&
      (certificate || !isCertifiedName(algorithm)),
  );
}
