import { KeyError } from '../errors.ts';
import {
  looksLikeKeyLine,
  mapKeyLines,
  notAKey,
  parseKeyLine,
  plainKeyOf,
  singleLine,
} from './key-line.ts';
import type { PublicKey } from './public-key.ts';

/** An option in front of a key, such as `no-pty` or `from="10.0.0.0/8"`. */
export interface KeyOption {
  /** In lower case. */
  name: string;
  /** Without its quotes, if it has one. */
  value: string | undefined;
}

/** One line of an authorized_keys file. */
export interface AuthorizedKey {
  /** With the option `cert-authority` it is an authority's, and must not log in itself. */
  key: PublicKey;
  /** They restrict the key. Honour each one, or do not let the key in. */
  options: KeyOption[];
  /** What follows the key. Default: empty. */
  comment: string;
}

const OPTION = /^([A-Za-z0-9-]+)(?:="((?:\\"|\\(?!")|[^"\\])*)")?(,|\s+)/;

export function parseAuthorizedKey(line: string): AuthorizedKey {
  const trimmed = singleLine(line);
  const { options, rest } = looksLikeKeyLine(trimmed)
    ? { options: [], rest: trimmed }
    : readKeyOptions(trimmed);
  const parsed = parseKeyLine(rest);
  return { key: plainKeyOf(parsed), options, comment: parsed.comment };
}

/** Splits the options off the front of a line. */
export function readKeyOptions(line: string): { options: KeyOption[]; rest: string } {
  let rest = line;
  const options: KeyOption[] = [];
  for (let more = true; more; ) {
    const [whole, name, value, separator] = OPTION.exec(rest) ?? [];
    if (whole === undefined || name === undefined) throw faultOfOptions(rest, options);
    options.push({ name: name.toLowerCase(), value: value?.replaceAll('\\"', '"') });
    rest = rest.slice(whole.length);
    more = separator === ',';
  }
  return { options, rest };
}

/** A value may be a secret, and so may a line without a key. Neither is quoted. */
function faultOfOptions(rest: string, before: readonly KeyOption[]): KeyError {
  if (!/\s(ssh|ecdsa|sk)-/.test(rest)) return notAKey();
  const [, name] = /^([A-Za-z0-9-]{1,32})=/.exec(rest) ?? [];
  if (name) return new KeyError(`the value of ${name} must stand whole in straight double quotes`);
  if (before.length > 0 && /^[\s,]/.test(rest))
    return new KeyError('options are separated by one comma, and no space');
  return notAKey();
}

/** Reads an authorized_keys file (sshd(8)). Throws a `KeyError` that names the first bad line. */
export function parseAuthorizedKeys(contents: string | Buffer): AuthorizedKey[] {
  return mapKeyLines(contents, parseAuthorizedKey);
}
