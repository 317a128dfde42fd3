// Translates between an account and its rows in `ssh_users` and `sallyport_extras`.
import { z } from 'zod';
import {
  type Account,
  type AccountFields,
  createAccount,
  withoutUndefined,
} from '../gateway/accounts/account.ts';
import { extraFields, limitFields, username } from '../gateway/accounts/fields.ts';
import { validate } from '../gateway/accounts/invalid-input.ts';
import { Password } from '../gateway/accounts/password.ts';
import { STATUS_TARGET } from '../gateway/accounts/target.ts';
import { Secret } from '../gateway/secret.ts';
import type { SecretBox } from '../gateway/secret-box.ts';
import { shellNeedsFile } from '../gateway/sessions/targets.ts';
import { messageOf } from '../protocol/errors.ts';
import { restrictingColumn } from './foreign-columns.ts';
import type { ExtrasRow, UserRow } from './tables.ts';

export interface RowContext {
  /** Columns of `ssh_users` that the operator says are no restriction. */
  ignoredColumns: readonly string[];
  secrets: SecretBox;
}

const TOTP_PURPOSE = 'totp_secret';

const TARGET_PURPOSE = 'target';

const storedExtras = z.strictObject({
  ...extraFields,
  totp_secret: z.string().nullish(),
  target: z.string().nullish(),
  sso: z.strictObject({ issuer: z.string(), subject: z.string().nullable() }).nullish(),
});

/** Never throws: what cannot be honoured becomes the account's `problem`, and the rest is kept. */
export function accountFromRows(
  row: UserRow,
  extras: ExtrasRow | undefined,
  { ignoredColumns, secrets }: RowContext,
): Account {
  let problem: string | undefined;
  function read<Value>(what: string, parse: () => Value): Value | undefined {
    try {
      return parse();
    } catch (error) {
      problem ??= `${what}: ${messageOf(error)}`;
      return undefined;
    }
  }
  const column = <Schema extends z.ZodType>(name: keyof UserRow, schema: Schema, value: unknown) =>
    read(name, () => validate(schema, value));

  column('username', username, row.username);
  const expiry = row.expires_at instanceof Date ? row.expires_at.toJSON() : row.expires_at;
  const stored =
    extras && read('stored fields', () => validate(storedExtras, JSON.parse(extras.fields)));
  const { totp_secret: sealed, target, ...others } = stored ?? {};
  const fields = {
    password: read('password', () => passwordFrom(row.password)),
    expires_at: column('expires_at', limitFields.expires_at, expiry),
    max_connections: column(
      'max_connections',
      limitFields.max_connections,
      numeric(row.max_connections),
    ),
    limit_mbps_up: column(
      'limit_mbps_up',
      limitFields.limit_mbps_up,
      rate(row.limit_mbps_up, extras?.exact_mbps_up),
    ),
    limit_mbps_down: column(
      'limit_mbps_down',
      limitFields.limit_mbps_down,
      rate(row.limit_mbps_down, extras?.exact_mbps_down),
    ),
    ...others,
    target: target
      ? read('target', () =>
          validate(extraFields.target, JSON.parse(secrets.open(target, TARGET_PURPOSE).reveal())),
        )
      : undefined,
    totp_secret: sealed ? read('totp_secret', () => secrets.open(sealed, TOTP_PURPOSE)) : null,
  };
  if (fields.target?.reveal().type === 'shell') {
    problem ??= shellNeedsFile().message;
    fields.target = undefined;
  }
  const restricting = restrictingColumn(row, ignoredColumns);
  if (restricting)
    problem ??= `${restricting}: looks like a restriction that is not supported; if it is none, list it in ignore_columns`;
  return createAccount(row.username, fields, problem);
}

/** The original lets anyone in on an empty password, so a new row never gets one. */
export const newUserRow = (name: string): UserRow => ({
  username: name,
  password: Password.random().reveal(),
  max_connections: 0,
  expires_at: '',
  limit_mbps_up: 0,
  limit_mbps_down: 0,
});

/** The columns that `changes` touch. */
export function userColumns(changes: Partial<AccountFields>): Partial<UserRow> {
  const { password, max_connections, expires_at, limit_mbps_up, limit_mbps_down } = changes;
  if (password && !password.isHash)
    throw new Error('a password must be hashed before it is stored');
  return withoutUndefined({
    password: password?.reveal(),
    max_connections,
    expires_at: expires_at === undefined ? undefined : expiryText(expires_at),
    limit_mbps_up: limit_mbps_up && Math.ceil(limit_mbps_up),
    limit_mbps_down: limit_mbps_down && Math.ceil(limit_mbps_down),
  });
}

export function extrasRow(
  name: string,
  current: ExtrasRow | undefined,
  changes: Partial<AccountFields>,
  { secrets }: RowContext,
): ExtrasRow {
  const { totp_secret: secret, activated_at: activatedAt, target } = changes;
  const encoded = {
    ...changes,
    target:
      target === STATUS_TARGET
        ? null
        : target && secrets.seal(new Secret(JSON.stringify(target.reveal())), TARGET_PURPOSE),
    totp_secret: secret && secrets.seal(secret, TOTP_PURPOSE),
    activated_at: typeof activatedAt === 'number' ? expiryText(activatedAt) : activatedAt,
  };
  const changed = Object.entries(withoutUndefined(encoded)).filter(
    ([field]) => field in storedExtras.shape,
  );
  const exact = (mbps: number | undefined, old: number | null = null) =>
    mbps === undefined ? old : Number.isInteger(mbps) ? null : mbps;
  return {
    username: name,
    fields: JSON.stringify({
      ...JSON.parse(current?.fields ?? '{}'),
      ...Object.fromEntries(changed),
    }),
    exact_mbps_up: exact(changes.limit_mbps_up, current?.exact_mbps_up),
    exact_mbps_down: exact(changes.limit_mbps_down, current?.exact_mbps_down),
  };
}

function expiryText(instant: number | null): string {
  return instant === null ? '' : new Date(instant).toISOString().replace('.000Z', 'Z');
}

function passwordFrom(value: unknown): Password | undefined {
  if (value === null || value === '') return undefined;
  if (typeof value !== 'string') throw new Error('must be UTF-8 text');
  return Password.stored(value);
}

/** PostgreSQL's driver returns BIGINT and NUMERIC as text, and SQLite keeps whatever it is given. */
function numeric(value: unknown): unknown {
  return typeof value === 'string' && /^(-?\d+(\.\d+)?)?$/.test(value) ? Number(value) : value;
}

function rate(value: unknown, exact: number | null | undefined): unknown {
  return exact && Math.ceil(exact) === numeric(value) ? exact : numeric(value);
}
