import { domainToASCII } from 'node:url';
import ipaddr from 'ipaddr.js';
import { keptAsIPv6 } from '../../server/dotted-ipv6.ts';

export type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Network = readonly [Address, number];

/** Text that a rule, a key option or a setting cannot be made of. */
export class RuleError extends Error {
  override name = 'RuleError';
}

const MAX_NAME_LENGTH = 253;
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');

/**
 * Reads every spelling that the system would take for an address: `127.1`, `2130706433`,
 * `0x7f.1`, `::ffff:127.0.0.1`. Rules see only the result, and only the result is dialled.
 */
export function parseAddress(text: string): Address | undefined {
  const bare = text.replace(/^\[(.*:.*)\]$/, '$1');
  return ipaddr.isValid(bare) && !bare.includes('%') ? ipaddr.process(bare) : undefined;
}

/** As `parseAddress`, for an address that the system reported, perhaps with a zone. */
export const parseSystemAddress = (text: string): Address | undefined =>
  parseAddress(keptAsIPv6(text.replace(/%.*/, '')));

export const isUnspecified = (address: Address): boolean =>
  address.toByteArray().every((byte) => byte === 0);

/** Dialling the unspecified address reaches loopback, so that is what rules must judge. */
export function asDestination(address: Address): Address {
  if (!isUnspecified(address)) return address;
  return ipaddr.parse(address.kind() === 'ipv4' ? '127.0.0.1' : '::1');
}

/** The address, and the IPv4 one that a NAT64 router would turn it into (RFC 6052). */
export function withAliases(address: Address): Address[] {
  if (!inNetwork(address, NAT64)) return [address];
  return [address, ipaddr.fromByteArray(address.toByteArray().slice(12))];
}

/** The one spelling of a host name: lower case, ASCII, no final dot. */
export function normaliseName(text: string): string | undefined {
  // domainToASCII reads a URL's host: it would stop at a `/` or `#`, and decode a `%`.
  if (/[^\w.\P{ASCII}-]/u.test(text)) return undefined;
  const ascii = /^[\p{ASCII}]*$/u.test(text) ? text.toLowerCase() : domainToASCII(text);
  const name = ascii.replace(/\.$/, '');
  return name.length <= MAX_NAME_LENGTH && /^[\w-]+(\.[\w-]+)*$/.test(name) ? name : undefined;
}

/** An address or a CIDR range, as an operator writes it. Shorthands would only hide typos here. */
export function parseNetwork(text: string): Network | undefined {
  const [, base = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const isIPv6 = base.includes(':');
  const address =
    isIPv6 || ipaddr.IPv4.isValidFourPartDecimal(base) ? parseAddress(base) : undefined;
  if (!address) return undefined;
  const size = address.kind() === 'ipv4' ? 32 : 128;
  // An IPv4-mapped range counts its prefix from the start of the IPv6 address.
  const prefix = bits === undefined ? size : Number(bits) - (isIPv6 ? 128 - size : 0);
  return prefix >= 0 && prefix <= size ? [address, prefix] : undefined;
}

export function inNetwork(address: Address, [base, prefix]: Network): boolean {
  return address.kind() === base.kind() && address.match(base, prefix);
}

export const sameAddress = (a: Address, b: Address): boolean => a.toString() === b.toString();

export function isPublic(given: Address): boolean {
  const [, address = given] = withAliases(given);
  return (
    address.range() === 'unicast' && (address.kind() === 'ipv4' || inNetwork(address, GLOBAL_IPV6))
  );
}
