// The messages between KEXINIT and NEWKEYS, for each role (RFC 4253 §8, RFC 4419 §3).
import { createHash } from 'node:crypto';
import { DisconnectError, messageOf, ProtocolError } from '../errors.ts';
import {
  fitsAlgorithm,
  isCertifiedName,
  plainName,
  readShownKey,
  type ShownKey,
} from '../keys/certificate.ts';
import type { Signer } from '../keys/private-key.ts';
import { DisconnectCode, Msg } from '../messages.ts';
import { bitLength, Reader } from '../wire/reader.ts';
import { message, Writer } from '../wire/writer.ts';
import type { Agreement, Requester } from './agreement.ts';
import { chooseGroup, finiteField } from './finite-field.ts';
import type { KexMethod } from './methods.ts';

/** A conversation that yields the number of the message it needs next, and is handed that. */
export type Steps<Result> = AsyncGenerator<number, Result, Buffer>;

export interface Exchange {
  method: KexMethod;
  hostKeyAlgorithm: string;
  /** Both versions and both KEXINITs, as the exchange hash takes them. */
  prologue: Buffer;
  requester: Requester;
  send(payload: Buffer): void;
}

export interface ExchangeResult {
  secret: Buffer;
  hash: Buffer;
  hostKey: ShownKey;
}

interface Plan {
  agreement: Agreement;
  shareMessage: number;
  replyMessage: number;
  /** What group exchange adds to the hash. */
  parameters: Buffer;
}

/** OpenSSL proves a server's own prime before using it, which takes very long above this. */
const REQUESTED_BITS = { min: 2048, preferred: 3072, max: 4096 };

export async function* serverExchange(exchange: Exchange, signer: Signer): Steps<ExchangeResult> {
  const plan = fixedPlan(exchange) ?? (yield* offerGroup(exchange));
  const request = new Reader(yield plan.shareMessage, 1);
  const clientShare = request.string();
  request.end();

  const certificate = isCertifiedName(exchange.hostKeyAlgorithm) ? signer.certificate : undefined;
  const hostKey = { key: signer.publicKey, certificate };
  const { blob } = certificate ?? signer.publicKey;
  const { share, secret } = await plan.agreement.respond(clientShare, exchange.requester);
  const hash = exchangeHash(exchange, plan, blob, [clientShare, share], secret);
  const signature = await signer.sign(plainName(exchange.hostKeyAlgorithm), hash);
  exchange.send(message(plan.replyMessage).string(blob).string(share).string(signature).build());
  return { secret, hash, hostKey };
}

/** Proves that the server holds the key it shows. Whether to trust that key is up to the caller. */
export async function* clientExchange(exchange: Exchange): Steps<ExchangeResult> {
  const plan = fixedPlan(exchange) ?? (yield* requestGroup(exchange));
  const { share, finish } = await plan.agreement.initiate();
  exchange.send(message(plan.shareMessage).string(share).build());

  const reply = new Reader(yield plan.replyMessage, 1);
  const [hostKeyBlob, serverShare, signature] = [reply.string(), reply.string(), reply.string()];
  reply.end();

  const secret = await finish(serverShare);
  const hash = exchangeHash(exchange, plan, hostKeyBlob, [share, serverShare], secret);
  const hostKey = readHostKey(hostKeyBlob);
  const algorithm = exchange.hostKeyAlgorithm;
  if (
    !fitsAlgorithm(hostKey, algorithm) ||
    !hostKey.key.verify(plainName(algorithm), hash, signature)
  ) {
    throw new ProtocolError("the host key's signature is wrong", DisconnectCode.KeyExchangeFailed);
  }
  return { secret, hash, hostKey };
}

function readHostKey(blob: Buffer): ShownKey {
  try {
    return readShownKey(blob);
  } catch (error) {
    const reason = `the host key cannot be used: ${messageOf(error)}`;
    throw new ProtocolError(reason, DisconnectCode.KeyExchangeFailed);
  }
}

function fixedPlan({ method: { agreement } }: Exchange): Plan | undefined {
  const parameters = Buffer.alloc(0);
  return (
    agreement && { agreement, shareMessage: Msg.KexShare, replyMessage: Msg.KexReply, parameters }
  );
}

async function* offerGroup(exchange: Exchange): Steps<Plan> {
  const request = yield Msg.GexRequest;
  const reader = new Reader(request, 1);
  const group = chooseGroup(reader.uint32(), reader.uint32(), reader.uint32());
  reader.end();
  if (!group) throw noSuitableGroup();
  const answer = message(Msg.GexGroup).mpint(group.prime).mpint(group.generator).build();
  exchange.send(answer);
  return groupPlan(finiteField(group), request, answer);
}

async function* requestGroup(exchange: Exchange): Steps<Plan> {
  const { min, preferred, max } = REQUESTED_BITS;
  const request = message(Msg.GexRequest).uint32(min).uint32(preferred).uint32(max).build();
  exchange.send(request);
  const answer = yield Msg.GexGroup;
  const reader = new Reader(answer, 1);
  const group = { prime: reader.mpint(), generator: reader.mpint() };
  reader.end();
  if (bitLength(group.prime) < min || bitLength(group.prime) > max) throw noSuitableGroup();
  return groupPlan(finiteField(group), request, answer);
}

function groupPlan(agreement: Agreement, request: Buffer, answer: Buffer): Plan {
  const parameters = Buffer.concat([request.subarray(1), answer.subarray(1)]);
  return { agreement, shareMessage: Msg.GexShare, replyMessage: Msg.GexReply, parameters };
}

const noSuitableGroup = () =>
  new DisconnectError('no group of an acceptable size', DisconnectCode.KeyExchangeFailed);

function exchangeHash(
  { method, prologue }: Exchange,
  { parameters }: Plan,
  hostKey: Buffer,
  [clientShare, serverShare]: [Buffer, Buffer],
  secret: Buffer,
): Buffer {
  const rest = new Writer().string(hostKey).bytes(parameters);
  rest.string(clientShare).string(serverShare).bytes(secret);
  return createHash(method.digest).update(prologue).update(rest.build()).digest();
}
