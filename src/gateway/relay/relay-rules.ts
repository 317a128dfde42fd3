// What an account may do through an upstream. Nothing is resolved: names are the upstream's to know.
import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import type { Action } from '../../proxy/actions.ts';
import type { Account } from '../accounts/account.ts';
import {
  asDestination,
  isUnspecified,
  normaliseName,
  parseAddress,
  withAliases,
} from '../rules/address.ts';
import { Forbidden } from '../rules/destinations.ts';
import { type KeyRestrictions, permits } from '../rules/key-options.ts';
import { type Permissions, permissionsFor } from '../rules/permissions.ts';
import {
  destinationRules,
  listenRules,
  matchesAddress,
  matchesName,
  matchesPort,
  type Rule,
} from '../rules/rule.ts';
import { type HostRule, type RuleList, rulesAtPort } from '../rules/rule-list.ts';

export interface RelayPolicy {
  account: Account;
  restrictions: KeyRestrictions;
  forbid: readonly Action['kind'][];
  permissions: Permissions | undefined;
}

const ANYWHERE = ['*'];
const LOOPBACKS = ['127.0.0.1', '::1'];
const BY_KEY = "the key's options do not permit it";

/** Why not, or undefined if it may pass. */
export function judgeAction(
  policy: RelayPolicy,
  { kind, endpoint }: Action,
): Forbidden | undefined {
  const { account, restrictions: key, forbid, permissions } = policy;
  if (forbid.includes(kind)) return new Forbidden(`the target forbids ${kind}`);
  if (kind === 'shell' || kind === 'exec' || kind === 'subsystem') return undefined;
  if (kind === 'pty' || kind === 'agent' || kind === 'x11')
    return key[kind] ? undefined : new Forbidden(BY_KEY);
  if (!key.forwarding) return new Forbidden(BY_KEY);

  // Whoever is held to a list gets no kind of forward that the list cannot speak of.
  const isConfined = account.allow !== null || permissions !== undefined;
  if (!endpoint) {
    const hasLists = isConfined || key.permitOpen.length + key.permitListen.length > 0;
    return hasLists ? new Forbidden('the account is held to listed destinations') : undefined;
  }
  if (!permits(kind === 'local_forward' ? key.permitOpen : key.permitListen, endpoint))
    return new Forbidden(BY_KEY);
  if (kind === 'local_forward') return judgeDestination(policy, endpoint);
  const isFree = !isConfined && account.listen.length === 0;
  return isFree || mayListen(account, endpoint)
    ? undefined
    : new Forbidden('no listen rule matches');
}

function judgeDestination(
  { account, permissions }: RelayPolicy,
  { host, port }: Endpoint,
): Forbidden | undefined {
  if (account.allow === null && account.deny.length === 0 && !permissions) return undefined;
  const own: RuleList = {
    allow: rulesAtPort(destinationRules(account.allow ?? ANYWHERE), port, 'allow'),
    deny: rulesAtPort(destinationRules(account.deny), port, 'deny'),
    unmatched: 'no allow rule matches',
  };
  const lists = permissions ? [permissionsFor(permissions, account.username), own] : [own];
  const spelling = spellingOf(host);
  if (!spelling) return new Forbidden('not a valid host name');
  // This one name means the same everywhere.
  const isLocal = [...LOOPBACKS, 'localhost'].includes(spelling);
  const denied = isLocal ? [spelling, ...LOOPBACKS, 'localhost'] : [spelling];
  const rule = lists
    .flatMap(({ deny }) => deny)
    .find((one) => denied.some((text) => matches(one, text, true)));
  if (rule) return new Forbidden('a deny rule matches', rule.label);
  const unmatched = lists.find(({ allow }) => !allow.some((one) => matches(one, spelling, false)));
  return unmatched && new Forbidden(unmatched.unmatched);
}

function spellingOf(host: string): string | undefined {
  const address = parseAddress(normaliseName(host) ?? host);
  return address ? asDestination(address).toString() : normaliseName(host);
}

function matches(rule: HostRule, host: string, withTranslations: boolean): boolean {
  const address = parseAddress(host);
  if (!address) return rule.name?.(host) ?? false;
  return (withTranslations ? withAliases(address) : [address]).some((one) => rule.address?.(one));
}

/** The upstream binds what was asked for, so there is no falling back to loopback. */
function mayListen({ listen }: Account, { host, port }: Endpoint): boolean {
  const address = parseAddress(host === '' || host === '*' ? '0.0.0.0' : host);
  const name = normaliseName(host);
  // 0.0.0.0 is not a public address, but binding it opens the public ones too.
  const isTooWide = ({ host }: Rule) =>
    host.kind === 'private' && address && isUnspecified(address);
  return listenRules(listen).some(
    (rule) =>
      matchesPort(rule, port) &&
      !isTooWide(rule) &&
      (address
        ? matchesAddress(rule, address) ||
          (LOOPBACKS.includes(String(address)) && matchesName(rule, 'localhost'))
        : name !== undefined && matchesName(rule, name)),
  );
}
