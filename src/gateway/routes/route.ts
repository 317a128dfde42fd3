// A route: a username or a pattern of them, the ways to log in, and the upstream that they lead to.
import { createRequire } from 'node:module';
import { z } from 'zod';
import { messageOf } from '../../protocol/errors.ts';
import { type Account, type AccountFields, createAccount } from '../accounts/account.ts';
import { accountInput, username } from '../accounts/fields.ts';
import { atField, InvalidInput, validate } from '../accounts/invalid-input.ts';
import { targetOf } from '../accounts/target.ts';
import { Confidential } from '../confidential.ts';
import { storableText } from '../schema-parts.ts';
import { type AuthMethod, assertComplete, authMethod } from './route-auth.ts';
import type { Captures } from './template.ts';
import {
  assertUsable,
  NO_GROUPS,
  openKeysOf,
  type UpstreamTarget,
  upstreamTarget,
  withCaptures,
} from './upstream-target.ts';

const MAX_METHODS = 64;

const require = createRequire(import.meta.url);
/** Found now: if Node once cannot read a package, as without a free descriptor, it never tries again. */
const RE2JS_PATH = require.resolve('re2js');

export const ROUTE_SOURCES = ['file', 'database', 'kubernetes'] as const;

/** Beside its own fields, a route takes an account's limits and rules. */
export const routeInput = accountInput
  .omit({
    password: true,
    public_keys: true,
    totp_secret: true,
    valid_days: true,
    activated_at: true,
  })
  .extend({
    username: username.optional(),
    usernameRegex: storableText(1024).optional(),
    target: upstreamTarget.extend({ type: z.literal('upstream').optional() }),
    auth: z
      .array(authMethod, 'must be a list')
      .max(MAX_METHODS, `must not have over ${MAX_METHODS} entries`),
  });

export type RouteInput = z.input<typeof routeInput>;

/** What the accounts of a route know of it. */
export interface RouteOrigin {
  readonly source: (typeof ROUTE_SOURCES)[number];
  readonly auth: Confidential<AuthMethod[]>;
}

export class Route {
  readonly id: string;
  /** Undefined if it has a pattern. */
  readonly username: string | undefined;
  /** As it was given. */
  readonly input: Confidential<RouteInput>;
  readonly origin: RouteOrigin;
  readonly target: Confidential<UpstreamTarget>;
  readonly #fields: Partial<AccountFields>;
  readonly #capture: (username: string) => Captures | undefined;

  /** A route of the database, made without holding up the gateway. Rejects with `InvalidInput`. */
  static async from(id: string, input: unknown): Promise<Route> {
    await openKeysOf(validate(routeInput, input).target);
    return new Route(id, 'database', input);
  }

  /** Throws `InvalidInput`. */
  constructor(id: string, source: RouteOrigin['source'], input: unknown) {
    const { username, usernameRegex, target, auth, ...fields } = validate(routeInput, input);
    if ((username === undefined) === (usernameRegex === undefined))
      throw new InvalidInput(['username'], 'is required, or else usernameRegex, but not both');
    const pattern =
      usernameRegex === undefined
        ? undefined
        : atField(['usernameRegex'], () => compile(usernameRegex));
    const whole = { ...target, type: 'upstream' as const };
    assertUsable(whole, pattern?.sample);
    auth.forEach(assertComplete);

    this.id = id;
    this.username = username;
    this.input = new Confidential(input as RouteInput);
    this.origin = { source, auth: new Confidential(auth) };
    this.target = new Confidential(whole);
    const keys = auth.flatMap((method) => (method.type === 'key' ? method.authorizedKeys : []));
    this.#fields = { ...fields, public_keys: keys.map((line) => line.trim()) };
    this.#capture =
      pattern?.capture ??
      ((name) => (name === username ? { ...NO_GROUPS, username: name } : undefined));
  }

  /** Undefined if the name is not this route's. One that spoils a template gets an account with a problem. */
  accountFor(name: string): Account | undefined {
    const captures = this.#capture(name);
    if (!captures) return undefined;
    try {
      const target = targetOf(withCaptures(this.target.reveal(), captures));
      return { ...createAccount(name, { ...this.#fields, target }), route: this.origin };
    } catch (error) {
      return {
        ...createAccount(name, {}, `its route's template ${messageOf(error)}`),
        route: this.origin,
      };
    }
  }
}

/** Go's syntax, in linear time. The library is large, so it is loaded by the first pattern. */
function compile(source: string) {
  const { RE2JS }: typeof import('re2js') = require(RE2JS_PATH);
  const regex = RE2JS.compile(source);
  const names = regex.namedGroups();
  const eachGroup = (text: (index: number) => string) =>
    Array.from({ length: regex.groupCount() + 1 }, (_, index) => text(index));
  return {
    sample: { names, groups: eachGroup(() => '1') },
    capture(username: string): Captures | undefined {
      const matcher = regex.matcher(username);
      if (!matcher.find()) return undefined;
      return { username, names, groups: eachGroup((index) => matcher.group(index) ?? '') };
    },
  };
}
