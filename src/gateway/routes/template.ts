// The part of Go's templates that route files use: the username, and what a pattern captured of it.
import { isIPv4 } from 'node:net';
import { normaliseName, parseAddress } from '../rules/address.ts';

export interface Captures {
  username: string;
  /** 0 is the whole match. */
  groups: readonly string[];
  /** The number of each named group. */
  names: Readonly<Record<string, number>>;
}

/** Spaces are trimmed afterwards, and no search runs past the next `{{`: either would be slow here. */
const ACTION = /\{\{((?:(?!\{\{).)*?)\}\}/gs;
const TRIM_MARKERS = /^-(?=\s)|(?<=\s)-$/g;

export const isTemplate = (text: string): boolean => /\{\{|\}\}/.test(text);

/** Throws for anything that we do not support, and for a group that the pattern does not have. */
function fill(template: string, { username, groups, names }: Captures, safe: RegExp): string {
  if (isTemplate(template.replace(ACTION, '')))
    throw new Error('has a {{ or }} without its partner');
  return template.replace(ACTION, (_, inside: string) => {
    const action = inside.replace(TRIM_MARKERS, '').trim();
    const [, index] = /^index\s+\.Groups\s+(\d+)$/.exec(action) ?? [];
    const [, field, key = field] =
      /^\.Named\.(\w+)$|^index\s+\.Named\s+"(\w+)"$/.exec(action) ?? [];
    if (action !== '.Username' && index === undefined && key === undefined)
      throw new Error(
        `cannot use {{${action}}}; there are {{.Username}}, {{.Named.x}} and {{index .Groups 1}}`,
      );
    const number = key !== undefined && Object.hasOwn(names, key) ? names[key] : Number(index);
    const value = action === '.Username' ? username : groups[number ?? Number.NaN];
    if (value === undefined)
      throw new Error(`has {{${action}}}, but usernameRegex has no such group`);
    if (!safe.test(value)) throw new Error('would get a character that is not safe there');
    return value;
  });
}

export function checkHost(host: string): string {
  if (!parseAddress(host) && !normaliseName(host))
    throw new Error('must be a host name or an IP address, without a port');
  return host;
}

export function fillHost(template: string, captures: Captures): string {
  const host = checkHost(fill(template, captures, /^[\w.-]*$/));
  // Else 10.0.0.{{…}} could be made a name in the user's own domain, and be sent the password.
  const isForAddress = isTemplate(template) && /^\d+\.[\d.*]*$/.test(template.replace(ACTION, '*'));
  if (isForAddress && !isIPv4(host)) throw new Error('would not be an address');
  return host;
}

export const fillUser = (template: string, captures: Captures): string =>
  fill(template, captures, /^(?!-)[\w.@-]*$/);

/** Tries a template out on a name that any pattern's groups could hold. */
export function checkTemplate(
  template: string,
  isHost: boolean,
  pattern: Omit<Captures, 'username'>,
): void {
  const filled = fillUser(template, { ...pattern, username: '1' });
  if (isHost) checkHost(filled);
}
