import { setImmediate as nextTurn } from 'node:timers/promises';
import { offeredAlgorithms } from '../../../src/protocol/algorithms.ts';
import { bestBackend } from '../../../src/protocol/ciphers/best-backend.ts';
import { KeyExchange } from '../../../src/protocol/kex/key-exchange.ts';
import { encodeOffer } from '../../../src/protocol/kex/negotiation.ts';
import { generateKey } from '../../../src/protocol/keys/private-key.ts';
import { Msg } from '../../../src/protocol/messages.ts';
import { PacketReader } from '../../../src/protocol/transport/packet-reader.ts';
import { PacketWriter } from '../../../src/protocol/transport/packet-writer.ts';

export const ALGORITHMS = { ...offeredAlgorithms(), kex: ['curve25519-sha256'] };
export const HOST_KEYS = [await generateKey('ed25519')];

const EVERYTHING = -1;

/**
 * A peer of either role that judges nothing, and can stop at any point of a key exchange.
 * `link` is the other end, for the engine under test.
 */
export class Puppet {
  localVersion = 'SSH-2.0-Puppet';
  peerVersion;
  sequence = 0;
  /** What has arrived. */
  inbox = [];
  isClosed = false;
  /** The key exchange's next steps: payloads to send, and keys to start using. */
  held = [];
  #stopAt = EVERYTHING;
  #isStrict;
  #listener;
  #reader = new PacketReader();
  #writer = new PacketWriter({ write: (chunks) => this.#deliver(Buffer.concat(chunks)) });
  #reading = Promise.resolve();

  link = {
    backlog: 0,
    descriptor: -1,
    start: (listener) => {
      this.#listener = listener;
      this.#deliver(Buffer.from(`${this.localVersion}\r\n`));
    },
    write: (chunks) => {
      const bytes = Buffer.concat(chunks);
      this.#reading = this.#reading.then(() => this.#read(bytes));
    },
    end: () => this.link.destroy(),
    destroy: () => {
      if (!this.isClosed) process.nextTick(() => this.#listener.close(undefined));
      this.isClosed = true;
    },
    pause() {},
    resume() {},
    whenClosed() {},
  };

  constructor(role, isStrict = true) {
    const crypto = bestBackend().backend;
    const options = { role, algorithms: ALGORITHMS, crypto, hostKeys: HOST_KEYS };
    this.kex = new KeyExchange(this, { ...options, trustHostKey: () => true });
    this.#isStrict = isStrict;
    const sent = this.kex.start();
    if (isStrict) return;
    sent.offer.kex = ALGORITHMS.kex;
    this.held[0] = sent.payload = encodeOffer(sent.offer);
  }

  /** Returns the packet's sequence number. */
  send(payload) {
    const { sequence } = this.#writer.keys;
    this.#writer.write(Buffer.isBuffer(payload) ? payload : payload.build());
    return sequence;
  }

  async ask(payload, answer) {
    this.inbox = [];
    this.send(payload);
    await this.receive(answer);
  }

  receive(type) {
    return this.until(() => this.inbox.some((payload) => payload[0] === type));
  }

  /** Runs a key exchange up to its own message `stopAt`, which is held back, or else to its end. */
  async exchangeKeys(stopAt = undefined) {
    this.kex.start();
    this.#stopAt = stopAt;
    this.#release();
    if (stopAt) await this.until(() => this.held[0]?.[0] === stopAt);
    else await this.until(() => this.held.length === 0 && !this.kex.blocksSending);
    if (!stopAt || stopAt === Msg.NewKeys) await this.until(() => !this.kex.blocksReceiving);
    this.#stopAt = EVERYTHING;
  }

  async until(condition) {
    for (const since = performance.now(); !condition(); await nextTurn()) {
      if (performance.now() - since > 30_000) throw new Error(`gave up waiting for ${condition}`);
    }
  }

  sendNow(payload) {
    // Extensions are announced by the test, if at all.
    if (payload[0] !== Msg.ExtInfo) this.held.push(Buffer.from(payload));
    this.#release();
  }

  installSendKeys(keys) {
    this.held.push(keys);
    this.#release();
  }

  installReceiveKeys(keys) {
    this.#reader.keys.install({ ...keys, resetSequence: this.#isStrict });
  }

  #release() {
    while (this.#stopAt !== EVERYTHING && this.held.length > 0) {
      const [step] = this.held;
      if (!Buffer.isBuffer(step))
        this.#writer.keys.install({ ...step, resetSequence: this.#isStrict });
      else if (step[0] === this.#stopAt) return;
      else this.send(step);
      this.held.shift();
    }
  }

  #deliver(bytes) {
    process.nextTick(() => this.#listener.data(bytes));
  }

  async #read(bytes) {
    if (!this.peerVersion) {
      this.peerVersion = bytes.subarray(0, bytes.indexOf('\r\n'));
      return this.#read(bytes.subarray(this.peerVersion.length + 2));
    }
    this.#reader.feed(bytes);
    for (let payload = this.#reader.next(); payload; payload = this.#reader.next()) {
      const [type] = payload;
      if (type >= Msg.KexInit && type < Msg.AuthRequest) await this.kex.handle(type, payload);
      this.inbox.push(payload);
    }
  }
}
