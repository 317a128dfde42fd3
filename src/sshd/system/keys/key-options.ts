// The options of a line of authorized_keys or of a principals file (sshd(8)).
import type { KeyOption } from '../../../protocol/keys/authorized-key.ts';
import { type ForwardRule, parseForwardRule } from '../../config/forward-rule.ts';
import { parseInteger } from '../../config/units.ts';
import type { Privilege, Restrictions } from '../../server/restrictions.ts';

export interface KeyTerms {
  restrictions: Restrictions;
  isAuthority: boolean;
  principals?: string[];
  from?: string;
  /** In milliseconds. */
  expiresAt?: number;
}

const SWITCHES = new Map<string, Privilege | 'requireTouch' | 'requireVerification'>([
  ['port-forwarding', 'portForwarding'],
  ['agent-forwarding', 'agentForwarding'],
  ['x11-forwarding', 'x11Forwarding'],
  ['pty', 'pty'],
  ['user-rc', 'userRc'],
  ['touch-required', 'requireTouch'],
  ['verify-required', 'requireVerification'],
]);

const RESTRICTED: Record<Privilege, false> = {
  portForwarding: false,
  agentForwarding: false,
  x11Forwarding: false,
  tunnelForwarding: false,
  pty: false,
  userRc: false,
};

const ONLY_ONCE = ['command', 'principals', 'from'];
const MAX_OPTIONS = 4096;

/** Throws on an option that is unknown or malformed, since it may have been meant to restrict. */
export function parseKeyTerms(options: readonly KeyOption[]): KeyTerms {
  if (options.length > MAX_OPTIONS) throw new Error('there are too many options');
  const terms: KeyTerms = { restrictions: {}, isAuthority: false };
  for (const name of ONLY_ONCE) {
    if (options.filter((option) => option.name === name).length > 1)
      throw new Error(`${name} is given twice`);
  }
  const variables = new Map<string, string>();
  for (const { name, value } of options) {
    if (value === undefined) applySwitch(terms, name);
    else applyValue(terms, name, value, variables);
  }
  return terms;
}

function applySwitch(terms: KeyTerms, name: string): void {
  const field = SWITCHES.get(name.replace(/^no-/, ''));
  if (field) terms.restrictions[field] = !name.startsWith('no-');
  else if (name === 'restrict') Object.assign(terms.restrictions, RESTRICTED);
  else if (name === 'cert-authority') terms.isAuthority = true;
  else throw new Error(`the option ${name} is unknown, or needs a value`);
}

function applyValue(
  terms: KeyTerms,
  name: string,
  value: string,
  variables: Map<string, string>,
): void {
  const { restrictions } = terms;
  const adding = (rules: readonly ForwardRule[] = [], allowBarePort = false) => [
    ...rules,
    parseForwardRule(value, { allowBarePort }),
  ];
  if (value.includes('\0')) throw new Error(`${name} holds a NUL`);
  if (name === 'command') restrictions.forceCommand = value;
  else if (name === 'principals') terms.principals = value.split(',').filter(Boolean);
  else if (name === 'from') terms.from = value;
  else if (name === 'permitopen') restrictions.permitOpen = adding(restrictions.permitOpen);
  else if (name === 'permitlisten')
    restrictions.permitListen = adding(restrictions.permitListen, true);
  else if (name === 'tunnel')
    restrictions.tunnelUnit = value.toLowerCase() === 'any' ? undefined : parseInteger(value);
  else if (name === 'expiry-time')
    terms.expiresAt = Math.min(terms.expiresAt ?? Infinity, parseMoment(value));
  else if (name === 'environment') restrictions.environment = addVariable(variables, value);
  else throw new Error(`the option ${name} is unknown, or takes no value`);
}

/** The first value of a name wins. */
function addVariable(known: Map<string, string>, assignment: string) {
  const [, name, value = ''] = /^(\w+)=(.*)$/s.exec(assignment) ?? [];
  if (name === undefined) throw new Error('environment needs NAME=value');
  return known.has(name) ? known : known.set(name, value);
}

/** `YYYYMMDD[HHMM[SS]]`, in the machine's time zone unless `Z` or `UTC` follows. */
function parseMoment(text: string): number {
  const match = /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z|UTC)?$/i.exec(text) ?? [];
  const [, year, month, day, hour = '00', minute = '00', second = '00', zone] = match;
  const moment = Date.parse(
    `${year}-${month}-${day}T${hour}:${minute}:${second}${zone ? 'Z' : ''}`,
  );
  if (Number.isNaN(moment)) throw new Error('expiry-time needs YYYYMMDD[HHMM[SS]]');
  return moment;
}
