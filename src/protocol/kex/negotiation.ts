// KEXINIT, and choosing algorithms from two of them (RFC 4253 §7.1).
import { needsMac, type Suite } from '../ciphers/suites.ts';
import { NegotiationError } from '../errors.ts';
import { fillRandomly } from '../io/random-pool.ts';
import { Msg } from '../messages.ts';
import { Reader } from '../wire/reader.ts';
import { message } from '../wire/writer.ts';

type Names = readonly string[];
/** Client to server, then server to client. */
type BothWays<T> = readonly [T, T];

export interface Offer {
  kex: Names;
  hostKeys: Names;
  ciphers: BothWays<Names>;
  macs: BothWays<Names>;
  compression: BothWays<Names>;
  guessFollows: boolean;
}

export interface Direction extends Suite {
  compression: string;
}

export interface Negotiated {
  kex: string;
  hostKey: string;
  toServer: Direction;
  toClient: Direction;
}

/** Listed among the key exchange methods, but never chosen (RFC 8308 §2.1, strict key exchange). */
export const Marker = {
  ExtInfoClient: 'ext-info-c',
  StrictClient: 'kex-strict-c-v00@openssh.com',
  StrictServer: 'kex-strict-s-v00@openssh.com',
} as const;

const MARKERS = new Set<string>(Object.values(Marker));
const COOKIE_LENGTH = 16;

export function encodeOffer(offer: Offer): Buffer {
  const writer = message(Msg.KexInit).bytes(fillRandomly(Buffer.allocUnsafe(COOKIE_LENGTH)));
  const { kex, hostKeys, ciphers, macs, compression } = offer;
  const languages = [[], []];
  for (const names of [kex, hostKeys, ...ciphers, ...macs, ...compression, ...languages]) {
    writer.nameList(names);
  }
  return writer.boolean(offer.guessFollows).uint32(0).build();
}

export function decodeOffer(payload: Buffer): Offer {
  const reader = new Reader(payload, 1);
  const bothWays = (): BothWays<Names> => [reader.nameList(), reader.nameList()];
  reader.bytes(COOKIE_LENGTH);
  const [kex, hostKeys] = [reader.nameList(), reader.nameList()];
  const [ciphers, macs, compression] = [bothWays(), bothWays(), bothWays()];
  bothWays(); // Languages.
  const guessFollows = reader.boolean();
  reader.uint32(); // Reserved.
  reader.end();
  return { kex, hostKeys, ciphers, macs, compression, guessFollows };
}

export function negotiate(client: Offer, server: Offer): Negotiated {
  const direction = (way: 0 | 1): Direction => {
    const cipher = choose('cipher', client.ciphers[way], server.ciphers[way]);
    return {
      cipher,
      mac: needsMac(cipher) ? choose('MAC', client.macs[way], server.macs[way]) : undefined,
      compression: choose('compression', client.compression[way], server.compression[way]),
    };
  };
  return {
    kex: choose('key exchange', client.kex, server.kex),
    hostKey: choose('host key', client.hostKeys, server.hostKeys),
    toServer: direction(0),
    toClient: direction(1),
  };
}

/** A guess is right only if both sides prefer the same method and host key (RFC 4253 §7). */
export function guessedWrong(guesser: Offer, other: Offer): boolean {
  const right = guesser.kex[0] === other.kex[0] && guesser.hostKeys[0] === other.hostKeys[0];
  return guesser.guessFollows && !right;
}

function choose(kind: string, client: Names, server: Names): string {
  const chosen = client.find((name) => server.includes(name) && !MARKERS.has(name));
  if (chosen === undefined) throw new NegotiationError(kind, client, server);
  // Through a buffer, since a substring would keep the whole offer in memory.
  return Buffer.from(chosen).toString();
}
