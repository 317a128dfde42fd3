// A route is declared once. The same schemas validate its input and describe it in OpenAPI.
import type { Context } from 'hono';
import { z } from 'zod';
import { validate } from '../../gateway/accounts/invalid-input.ts';
import { READ_ONLY_FIELDS } from '../../gateway/accounts/view.ts';
import type { Actor } from '../../gateway/audit/entry.ts';
import type { Gateway } from '../../gateway/gateway.ts';
import { type AdminEnv, assertStillValid } from '../access/require-token.ts';
import type { AdminHost } from '../admin-host.ts';
import { readJsonObject } from '../json-body.ts';

export interface RouteSpec {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Below /api/v1, with parameters in braces. */
  path: string;
  id: string;
  summary: string;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** Whether no body at all stands for `{}`. */
  isBodyOptional?: boolean;
  /** Whether the body may hold what an account is listed with, which is then passed over. */
  takesListedAccount?: boolean;
  /** The media type of a body that the handler reads itself. */
  consumes?: string;
  /** Without it, or `produces`, the answer is 204. */
  response?: z.ZodType;
  /** The media type of a `Response` that the handler makes itself. */
  produces?: string;
  status?: 201;
}

export interface Route extends RouteSpec {
  answer(host: AdminHost, c: Context<AdminEnv>): Promise<Response>;
}

interface Call<Spec extends RouteSpec> {
  host: AdminHost;
  gateway: Gateway;
  c: Context<AdminEnv>;
  by: Actor;
  param(name: string): string;
  query: z.output<Spec['query']>;
  body: z.output<Spec['body']>;
  /** The body as it was sent. */
  json: object | undefined;
}

type Result<Spec> = Spec extends { response: z.ZodType }
  ? z.output<Spec['response']>
  : Spec extends { produces: string }
    ? Response
    : unknown;

/** A write refuses a query that it would not heed, such as `dry_run`. */
const NO_QUERY = z.strictObject({});

export function route<const Spec extends RouteSpec>(
  spec: Spec,
  handle: (call: Call<Spec>) => Result<Spec> | Promise<Result<Spec>>,
): Route {
  async function answer(host: AdminHost, c: Context<AdminEnv>): Promise<Response> {
    const querySchema = spec.query ?? (spec.method === 'GET' ? undefined : NO_QUERY);
    const query = querySchema && validate(querySchema, c.req.query());
    const json = spec.body && (await readJsonObject(c.req.raw, spec.isBodyOptional));
    assertStillValid(c.var.caller);
    if (json && spec.takesListedAccount) for (const field of READ_ONLY_FIELDS) delete json[field];
    const body = spec.body && validate(spec.body, json);
    const param = (name: string) => c.req.param(name) ?? '';
    const call = { host, gateway: host.gateway, c, by: c.var.caller.by, param, query, body, json };
    const result: unknown = await handle(call as Call<Spec>);
    if (spec.produces) return result as Response;
    return spec.response ? c.json(result as object, spec.status ?? 200) : c.body(null, 204);
  }
  return { ...spec, answer };
}
