// The one definition of what an account may hold, for the API, the config file, the command line
// and stored rows. Messages complete a sentence that starts with the field's name.
import { z } from 'zod';
import { parseAuthorizedKey } from '../../protocol/keys/authorized-key.ts';
import { type Network, parseNetwork } from '../rules/address.ts';
import { restrictionsOf } from '../rules/key-options.ts';
import { parseListenRule, parseRule } from '../rules/rule.ts';
import {
  flag,
  number,
  oneOf,
  optional,
  parsedBy,
  storableText,
  text,
  wholeNumber,
} from '../schema-parts.ts';
import { Secret } from '../secret.ts';
import { ON_LIMIT, RECORD_MODES } from './account.ts';
import { Password } from './password.ts';
import { QUOTA_RESETS } from './periods.ts';
import { targetOf, targetSpec } from './target.ts';
import { parseTimestamp } from './timestamp.ts';

const MAX_USERNAME_LENGTH = 255;
const MAX_PASSWORD_LENGTH = 1024;
const MAX_NOTE_LENGTH = 4096;
export const MAX_VALID_DAYS = 36_500;
export const MAX_KEYS = 256;
const MAX_RULES = 1024;
const MAX_ENTRY_LENGTH = 16_384;
/** Both fit the INT columns of `ssh_users`. */
const MAX_CONNECTIONS = 2 ** 31 - 1;
const MAX_MBPS = 1_000_000;
/** Below this, a single packet would take minutes. */
const MIN_MBPS = 0.001;

/** Controls, lone surrogates, line separators, and marks that reorder or hide text. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\ufeff]/u;
/** Entries stay as they were written, but for spaces around them. */
function listOf(check: (entry: string) => unknown, maxEntries: number) {
  const entry = storableText(MAX_ENTRY_LENGTH).transform(
    parsedBy((value) => {
      check(value.trim());
      return value.trim();
    }),
  );
  return z
    .array(entry, 'must be a list')
    .max(maxEntries, `must not have over ${maxEntries} entries`);
}

export function checkKeyLine(line: string): void {
  const { key, options } = parseAuthorizedKey(line);
  key.assertSound();
  restrictionsOf(options);
}

export function requireNetwork(entry: string): Network {
  const network = parseNetwork(entry);
  if (!network) throw new Error('must be an IP address or a CIDR');
  return network;
}

function parseExpiry(value: string | null): number | null {
  const instant = value?.trim() ? parseTimestamp(value.trim()) : null;
  if (instant === undefined) throw new Error(EXPIRY_FORM);
  return instant;
}

const EXPIRY_FORM = 'must be a date and time with a zone (RFC 3339), such as 2031-03-04T23:59:00Z';

export const username = text
  .min(1, 'is required')
  .max(MAX_USERNAME_LENGTH, `must not be longer than ${MAX_USERNAME_LENGTH} characters`)
  .refine((value) => !UNPRINTABLE.test(value), 'must not hold control characters');

export const passwordText = storableText(MAX_PASSWORD_LENGTH);
export const rules = listOf(parseRule, MAX_RULES);
export const mbps = number
  .max(MAX_MBPS, `must not be above ${MAX_MBPS}`)
  .refine((value) => value <= 0 || value >= MIN_MBPS, `must be 0 or at least ${MIN_MBPS}`);

const timeOrNever = z.string(EXPIRY_FORM).nullable().transform(parsedBy(parseExpiry));

/** 16 characters are the 80 bits that authenticator apps have always made. */
function parseTotpSecret(value: string): Secret | undefined {
  const base32 = value.replace(/[\s-]|=+$/g, '').toUpperCase();
  if (value !== '' && !/^[A-Z2-7]{16,128}$/.test(base32))
    throw new Error('must be 16 to 128 characters of base32');
  return value === '' ? undefined : new Secret(base32);
}

/** The fields that `ssh_users` has no column for. */
export const extraFields = {
  public_keys: optional(listOf(checkKeyLine, MAX_KEYS)),
  allow: rules.nullish(),
  deny: optional(rules),
  listen: optional(listOf(parseListenRule, MAX_RULES)),
  source_addresses: optional(listOf(requireNetwork, MAX_RULES)),
  disabled: optional(flag),
  note: optional(storableText(MAX_NOTE_LENGTH)),
  quota_bytes: optional(wholeNumber.max(Number.MAX_SAFE_INTEGER, 'is too large')),
  quota_reset: optional(oneOf(QUOTA_RESETS)),
  valid_days: optional(wholeNumber.max(MAX_VALID_DAYS, `must not be above ${MAX_VALID_DAYS}`)),
  activated_at: timeOrNever.optional(),
  on_limit: optional(oneOf(ON_LIMIT)),
  target: optional(targetSpec.transform(targetOf)),
  record: optional(
    z.union(
      [oneOf(RECORD_MODES), flag.transform((isOn) => (isOn ? 'output' : 'off'))],
      `must be one of: ${RECORD_MODES.join(', ')}`,
    ),
  ),
  // Like a password, an empty one keeps the old. Only null takes the second factor away.
  totp_secret: text.transform(parsedBy(parseTotpSecret)).nullable().optional(),
};

export const limitFields = {
  max_connections: optional(
    wholeNumber.max(MAX_CONNECTIONS, `must not be above ${MAX_CONNECTIONS}`),
  ),
  expires_at: timeOrNever.optional(),
  limit_mbps_up: optional(mbps),
  limit_mbps_down: optional(mbps),
};

/** Strict, because a restriction that is misspelt or not supported must not vanish in silence. */
export const accountInput = z.strictObject(
  {
    username,
    password: optional(
      passwordText.transform((value) => (value ? Password.plain(value) : undefined)),
    ),
    ...limitFields,
    ...extraFields,
  },
  'must be an object',
);

export type AccountInput = z.output<typeof accountInput>;
