// What the connections of each flood do.
import { createECDH } from 'node:crypto';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { logIn } from '#dist/client/log-in.js';
import { generateKey, parsePrivateKey } from '#dist/index.js';
import { offeredAlgorithms } from '#dist/protocol/algorithms.js';
import { authRequest } from '#dist/protocol/auth/requests.js';
import { bestBackend } from '#dist/protocol/ciphers/best-backend.js';
import { StreamLink } from '#dist/protocol/io/stream-link.js';
import { KEX_METHODS } from '#dist/protocol/kex/methods.js';
import { encodeOffer } from '#dist/protocol/kex/negotiation.js';
import { Msg } from '#dist/protocol/messages.js';
import { Transport } from '#dist/protocol/transport/transport.js';
import { message, Writer } from '#dist/protocol/wire/writer.js';

const VERSION = 'SSH-2.0-Flood';
const P521 = 'ecdh-sha2-nistp521';

// With a private key of 1 the secret is the server's own share, so the work is all the gateway's.
const curve = createECDH('secp521r1');
curve.setPrivateKey(Buffer.of(1));
KEX_METHODS.get(P521).agreement.initiate = () => ({
  share: curve.getPublicKey(),
  finish: (share) => new Writer().mpint(share.subarray(1, 67)).build(),
});

/** RFC 4253 §6, before there are keys. */
function packet(payload) {
  const padding = 4 + ((8 - ((payload.length + 9) % 8)) % 8);
  const body = Buffer.concat([Buffer.of(padding), payload, Buffer.alloc(padding)]);
  return new Writer().string(body).build();
}

const NEW_KEYS = Buffer.of(0, 0, 0, 12, 10, Msg.NewKeys);

function clientOptions({ kex = 'curve25519-sha256', hostKey = 'ssh-ed25519' }) {
  const algorithms = { ...offeredAlgorithms(), kex: [kex] };
  return { algorithms, hostKeyAlgorithms: [hostKey], version: VERSION, trustHostKey: () => true };
}

/** Does the key exchange and asks to log in. `answered` is told the type of each message after that. */
function stranger(socket, flood, answered) {
  const options = { ...clientOptions(flood), role: 'client', crypto: bestBackend().backend };
  const transport = new Transport(new StreamLink(socket), options, () => socket.destroy());
  transport.service = { message: (type) => answered(type, transport) };
  transport.send(message(Msg.ServiceRequest).string('ssh-userauth').build());
}

/** Each prepares what its connections share, and returns what one does with its socket. */
export const KINDS = {
  silent: (_, count) => (socket) => socket.once('connect', count).resume(),

  /** Sends the same bytes each time, and leaves once the gateway has done its half. */
  async exchange(flood, count) {
    const { algorithms, hostKeyAlgorithms: hostKeys } = clientOptions(flood);
    const [ciphers, macs, compression] = ['ciphers', 'macs', 'compression'].map((name) => [
      algorithms[name],
      algorithms[name],
    ]);
    const offer = encodeOffer({ kex: algorithms.kex, hostKeys, ciphers, macs, compression });
    const { share } = await KEX_METHODS.get(algorithms.kex[0]).agreement.initiate();
    const opening = Buffer.concat([
      Buffer.from(`${VERSION}\r\n`),
      packet(offer),
      packet(message(Msg.KexShare).string(share).build()),
      Buffer.alloc(flood.trailingBytes ?? 0),
    ]);
    return (socket) => {
      socket.write(opening);
      socket.on('data', (bytes) => bytes.includes(NEW_KEYS) && count() && socket.resetAndDestroy());
    };
  },

  /** Replays one ClientHello, and leaves once it is answered. */
  async tls({ group }, count) {
    const hello = await new Promise((write) => {
      connectTls({ socket: new Duplex({ read() {}, write }), ecdhCurve: group });
    });
    return (socket) => {
      socket.write(hello);
      socket.once('data', () => count() && socket.resetAndDestroy());
    };
  },

  rekeyAsStranger: (flood, count) => (socket) =>
    stranger(socket, flood, (type, transport) => {
      if (type === Msg.ServiceAccept && count()) transport.kex.start();
    }),

  rekeyAsUser(flood, count) {
    const login = { ...clientOptions(flood), user: 'mallory', keys: [parsePrivateKey(flood.key)] };
    return async (socket) => {
      const { transport, multiplexer } = await logIn(new StreamLink(socket), login);
      while (!transport.closeReason && count()) {
        transport.kex.start();
        // It is sent, and so answered, only once the exchange is over.
        await multiplexer.request('keepalive@openssh.com');
      }
    };
  },

  guess: (flood, count) => (socket) =>
    stranger(socket, flood, (type, transport) => {
      if (type === Msg.AuthFailure) count();
      else if (type !== Msg.ServiceAccept) return;
      const request = authRequest(flood.user ?? `user${Math.random()}`, 'password');
      transport.send(request.boolean(false).string(`guess${Math.random()}`).build());
    }),

  /** Asks about more keys than it may, without waiting for the answers. */
  async offerKeys(flood, count) {
    const { publicKey } = await generateKey('ecdsa', 521);
    const request = authRequest('ana', 'publickey').boolean(false).string(publicKey.type);
    const offer = request.string(publicKey.blob).build();
    return (socket) =>
      stranger(socket, flood, (type, transport) => {
        if (type === Msg.AuthFailure) count();
        if (type === Msg.ServiceAccept) for (let n = 0; n < 80; n++) transport.send(offer);
      });
  },
};
