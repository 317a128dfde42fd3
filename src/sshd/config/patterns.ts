// The patterns of ssh_config(5): wildcards, lists with negation, and networks.
import ipaddr from 'ipaddr.js';
import { matchesWildcard } from '../../protocol/keys/wildcard.ts';
import { type Cidr, inCidr, parseCidr } from '../../server/cidr.ts';
import { keptAsIPv6 } from '../../server/dotted-ipv6.ts';

type Verdict = 'match' | 'excluded' | 'no match';

function judge(list: string, matches: (pattern: string) => boolean): Verdict {
  let verdict: Verdict = 'no match';
  for (const entry of list.split(',')) {
    const isNegated = entry.startsWith('!');
    if (entry === '' || !matches(isNegated ? entry.slice(1) : entry)) continue;
    if (isNegated) return 'excluded';
    verdict = 'match';
  }
  return verdict;
}

/** Only ASCII is folded, so that no other letter can pass for one of a host name. */
const lowerCase = (text: string) => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

const judgeText = (text: string, list: string) =>
  judge(list, (pattern) => matchesWildcard(pattern, text));

/** Its networks by pattern. Throws if an entry is empty, or is a network that does not fit its mask. */
function networksOf(list: string): Map<string, Cidr | undefined> {
  const patterns = new Set(list.split(',').map((entry) => entry.replace(/^!/, '')));
  if (patterns.has('')) throw new Error(`${JSON.stringify(list)} has an empty entry`);
  return new Map([...patterns].map((pattern) => [pattern, parseCidr(pattern)]));
}

/** Throws if it is malformed. */
export function checkAddressList(list: string): void {
  networksOf(list);
}

function judgeAddress(given: string, list: string): Verdict {
  let networks: Map<string, Cidr | undefined>;
  try {
    networks = networksOf(list);
  } catch {
    return 'excluded';
  }
  // A dual-stack socket reports IPv4 peers in this form, which must not slip past IPv4 rules.
  const text = given.replace(/^::ffff:(?=[\d.]+\.\d+$)/i, '');
  if (!ipaddr.isValid(text)) return 'no match';
  const address = ipaddr.parse(keptAsIPv6(text));
  return judge(list, (pattern) => {
    const network = networks.get(pattern);
    return network ? inCidr(address, network) : matchesWildcard(pattern, text);
  });
}

/** Whether some pattern of a comma-separated list matches, and none that starts with `!`. */
export function matchesPatternList(
  text: string,
  list: string,
  { ignoreCase = false } = {},
): boolean {
  return (
    (ignoreCase ? judgeText(lowerCase(text), lowerCase(list)) : judgeText(text, list)) === 'match'
  );
}

/** As `matchesPatternList`, with networks too. A malformed list matches nothing. */
export function matchesAddressList(address: string, list: string): boolean {
  return judgeAddress(address, list) === 'match';
}

/** Whether either matches and neither is excluded, as for `from=`. A malformed list matches nothing. */
export function matchesHostOrAddress(host: string, address: string, list: string): boolean {
  const verdicts = [judgeAddress(address, list), judgeText(lowerCase(host), lowerCase(list))];
  return verdicts.includes('match') && !verdicts.includes('excluded');
}

function splitUserPattern(pattern: string): { user: string; hosts?: string } {
  const at = pattern.lastIndexOf('@');
  return at < 0 ? { user: pattern } : { user: pattern.slice(0, at), hosts: pattern.slice(at + 1) };
}

/** Throws if what follows the `@` is malformed. */
export function checkUserPattern(pattern: string): void {
  const { hosts } = splitUserPattern(pattern);
  if (hosts !== undefined) checkAddressList(hosts);
}

/** Whether an entry of `AllowUsers` or `DenyUsers`, `user` or `user@hosts`, matches a login. */
export function matchesUser(
  pattern: string,
  login: { readonly user: string; readonly host: string; readonly address: string },
): boolean {
  const { user, hosts } = splitUserPattern(pattern);
  if (!matchesWildcard(user, login.user)) return false;
  return hosts === undefined || matchesHostOrAddress(login.host, login.address, hosts);
}

/** Whether any group matches any entry of `AllowGroups` or `DenyGroups`, which have no negation. */
export function matchesGroups(groups: readonly string[], patterns: readonly string[]): boolean {
  return groups.some((group) => patterns.some((pattern) => matchesWildcard(pattern, group)));
}

/** Whether some group matches the list of `Match Group`, and none is excluded by it. */
export function matchesGroupList(groups: readonly string[], list: string): boolean {
  const verdicts = groups.map((group) => judgeText(group, list));
  return verdicts.includes('match') && !verdicts.includes('excluded');
}
