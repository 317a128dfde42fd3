import assert from 'node:assert/strict';
import { offeredAlgorithms } from '../../src/protocol/algorithms.ts';
import { bestBackend } from '../../src/protocol/ciphers/best-backend.ts';
import { DisconnectError, InternalError } from '../../src/protocol/errors.ts';
import { StreamLink } from '../../src/protocol/io/stream-link.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { Transport } from '../../src/protocol/transport/transport.ts';
import { hostKey } from './keys.js';
import { quiet } from './pipe.js';

/** In a script: wait for the answers so far, and change keys. */
export const [WAIT, REKEY] = [Buffer.alloc(0), Buffer.of(0xff)];

const CIPHERS = ['aes128-gcm@openssh.com', 'chacha20-poly1305@openssh.com', 'aes128-ctr'];

/** A hook for `onError`. No handler of ours throws, so whatever arrives is a finding. */
export function raise(error) {
  process.emitWarning(error);
}

export function assertOrderly(reason) {
  if (reason instanceof InternalError) throw reason.cause;
  assert(reason instanceof DisconnectError, reason);
}

/** A peer that does the key exchange, and then sends whatever it is told to. */
export class Puppet {
  received = [];

  /** The upper bits of `mode` choose the cipher and compression. */
  constructor(stream, role, mode) {
    const algorithms = {
      ...offeredAlgorithms(),
      kex: ['curve25519-sha256'],
      ciphers: [CIPHERS[(mode >> 6) % CIPHERS.length]],
      compression: [mode & 0x20 ? 'zlib@openssh.com' : 'none'],
    };
    const settings = { role, algorithms, version: 'SSH-2.0-Puppet', crypto: bestBackend().backend };
    const keys = { hostKeys: [hostKey], trustHostKey: () => true };
    this.transport = new Transport(new StreamLink(stream), { ...settings, ...keys }, () => {});
    this.transport.service = {
      message: (type, payload) => {
        if (type === Msg.AuthSuccess) this.transport.markLoggedIn();
        this.received.push(Buffer.from(payload));
      },
    };
  }

  async play(messages) {
    for (const payload of messages) {
      if (this.transport.closeReason) break;
      if (payload.length === 0) await quiet();
      else if (REKEY.equals(payload)) this.transport.kex.start();
      else this.transport.send(payload);
    }
    await quiet();
  }

  async leave() {
    this.transport.disconnect(new DisconnectError('the script is over'));
    await quiet();
    assertOrderly(this.transport.closeReason);
    assert.notEqual(this.transport.closeReason.message, 'internal error');
  }
}
