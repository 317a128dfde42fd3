// Not with `createDiffieHellman`, which proves its prime first: on Node 24 even a standard one, for
// many seconds. A client has no need to, since the host's signature covers the group.
import { diffieHellman, getDiffieHellman, randomBytes } from 'node:crypto';
import { answerCalls } from '../io/thread.ts';
import { type GroupNumbers, privateKeyOf, publicKeyOf } from './finite-field-keys.ts';

/** Twice the strength of the strongest cipher that the result will key (RFC 4419 §6.2). */
const EXPONENT_BYTES = 64;

export interface DhRequest extends GroupNumbers {
  /** Of a standard group, in Node's words. */
  name?: string;
  /** From an earlier result. Without it, a new one is drawn. */
  exponent?: Uint8Array;
  peerShare?: Uint8Array;
}

export interface DhResult {
  /** Empty if it will not be needed again. */
  exponent: Uint8Array;
  /** Empty unless the exponent is new. */
  share: Uint8Array;
  /** Empty unless the peer's share was given. */
  secret: Uint8Array;
}

const NONE = new Uint8Array();

/** A server's whole part. OpenSSL sizes the exponent by the group's strength. */
function respond(name: string, peerShare: Uint8Array): DhResult {
  const dh = getDiffieHellman(name);
  return { exponent: NONE, share: dh.generateKeys(), secret: dh.computeSecret(peerShare) };
}

answerCalls(({ name, exponent: earlier, peerShare, ...group }: DhRequest): DhResult => {
  if (name && peerShare && !earlier) return respond(name, peerShare);
  const exponent = earlier ?? randomBytes(EXPONENT_BYTES);
  const privateKey = privateKeyOf(group, exponent);
  const raise = (base: Uint8Array) =>
    diffieHellman({ privateKey, publicKey: publicKeyOf(group, base) });
  return {
    exponent,
    share: earlier ? NONE : raise(group.generator),
    secret: peerShare ? raise(peerShare) : NONE,
  };
});
