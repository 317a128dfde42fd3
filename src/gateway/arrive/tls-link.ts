import { constants } from 'node:crypto';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  createSecureContext,
  type SecureContext,
  type SecureContextOptions,
  TLSSocket,
} from 'node:tls';
import { descriptorOf } from '../../protocol/io/socket-link.ts';
import { StreamLink } from '../../protocol/io/stream-link.ts';
import { type Claimant, loopShare } from '../../protocol/scheduling/loop-share.ts';

interface WithHandle {
  _handle?: { oncertcb?: (info: unknown) => void; enableCertCb?(): void } | null;
}

/** Without resumption, which costs a key exchange too and would not wait its turn. */
export const tlsContextOf = (files: SecureContextOptions): SecureContext =>
  createSecureContext({ ...files, secureOptions: constants.SSL_OP_NO_TICKET });

/** SSH inside TLS. Its handshake runs under the login's deadline and caps, like the rest. */
export class TlsLink extends StreamLink {
  readonly #socket: Socket;
  readonly #secured: TLSSocket;

  constructor(socket: Socket, secureContext: SecureContext) {
    const secured = new TLSSocket(socket, {
      isServer: true,
      secureContext,
      // Only with this does OpenSSL stop after the ClientHello.
      SNICallback: (_, goOn) => goOn(null),
    });
    // Each handshake costs us more than the client.
    secured.once('secure', () => secured.disableRenegotiation());
    // Without a tls.Server, a failed handshake is only reported through this event.
    super(secured.on('_tlsError', (error) => secured.destroy(error)));
    this.#socket = socket;
    this.#secured = secured;
  }

  override get descriptor(): number {
    return descriptorOf(this.#socket);
  }

  /** Has our answer to the ClientHello wait its turn. `SNICallback` would miss a hello without a name. */
  handshakeAs(claimant: Claimant): void {
    const handle = (this.#secured as WithHandle)._handle;
    const answer = handle?.oncertcb;
    if (!handle || !answer) return;
    const answerInTurn = async (info: unknown) => {
      // Inside OpenSSL's call, the work would be put off until it returns, and so not be counted.
      await nextTurn();
      await loopShare.turn(claimant);
      if (this.#secured.destroyed) return;
      answer.call(handle, info);
      // The answer may have been to ask for a second hello (RFC 8446 §4.1.4).
      if (!this.#secured.destroyed) handle.enableCertCb?.();
    };
    handle.oncertcb = (info) => void answerInTurn(info).catch(() => this.destroy());
  }
}
