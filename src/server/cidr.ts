// Networks as OpenSSH reads them, in `source-address`, `from=` and `Match Address`.
import { isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { toBigInt } from '../protocol/wire/reader.ts';
import { keptAsIPv6 } from './dotted-ipv6.ts';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

export interface Cidr {
  base: Address;
  bits: number;
}

/** ipaddr.js refuses text by throwing inside, which is too slow for each entry of a user's list. */
const mayBeAddress = (text: string) => /^\d[\da-fx.]*$/i.test(text) || isIPv6(text);

/**
 * Undefined if it is no address or network. Throws if the mask does not fit: 10.1.2.3/8 is likelier
 * a slip than a wish for all of 10/8.
 */
export function parseCidr(text: string): Cidr | undefined {
  const [, address = '', length] = /^([^/]*)(?:\/(\d+))?$/.exec(text) ?? [];
  if (!mayBeAddress(address) || !ipaddr.isValid(address)) return undefined;
  const base = ipaddr.parse(keptAsIPv6(address));
  const bytes = Buffer.from(base.toByteArray());
  const width = 8 * bytes.length;
  const bits = Number(length ?? width);
  if (bits > width) throw new Error(`the mask of ${text} is too long`);
  if (BigInt.asUintN(width - bits, toBigInt(bytes)) !== 0n)
    throw new Error(`${text} has bits set beyond its mask`);
  return { base, bits };
}

const zoneOf = (address: Address) => (address instanceof ipaddr.IPv6 ? address.zoneId : undefined);

export function inCidr(address: Address, { base, bits }: Cidr): boolean {
  if (zoneOf(base) && zoneOf(base) !== zoneOf(address)) return false;
  return address.kind() === base.kind() && address.match(base, bits);
}
