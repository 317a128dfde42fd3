// The snapshot's check must see each kind of break, and pass each kind of addition.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { openApiDocument } from '../../src/web/v1/openapi.ts';
import { tempDir } from '../support/cleanup.ts';
import { breaks } from './breaks.ts';
import { describeCommand } from './commands.ts';
import { describeMetrics, describeOpenApi } from './http.ts';
import { formatSnapshot, parseSnapshot } from './snapshot-file.ts';
import { describeTypes } from './types.ts';

const between = (before, after) => breaks(parseSnapshot(formatSnapshot(before)), after).sort();

function types(source, values, isKnown = (_name) => true) {
  const declarations = join(tempDir(), 'index.d.ts');
  writeFileSync(declarations, source);
  return describeTypes([{ prefix: '', declarations, values }], { isKnown });
}

const RELEASED_TYPES = `
  export interface Options { port?: number; host?: string; mode: 'a' | 'b'; onLogin?(user: string, key: string): void }
  interface Stats { bytes: number; peer: string }
  export declare class Server { #private; close(force?: boolean): void; stats(): Stats; state: 'up' | 'down' }
  export declare function serve(options: Options): Server;
  export declare function stop(): void;
  export {}`;

test('types: removals and narrowings are found', () => {
  const present = `
    export interface Options { host: string; mode: 'a'; user: string; onLogin?(user: string | null): void }
    interface Stats { bytes?: number }
    export declare class Server { #private; close(force: boolean): void; stats(): Stats; state: 'up' }
    export declare function serve(options: Options, name: string): Server;
    export {}`;
  expect(
    between(types(RELEASED_TYPES, ['Server', 'serve', 'stop']), types(present, ['serve'])),
  ).toEqual([
    'Options.host is now required',
    'Options.mode can no longer be "b"',
    'Options.onLogin(0) may now be null',
    'Options.onLogin(1) is gone',
    'Options.port is gone',
    'Options.user is new and required',
    'Server.close(0) is now required',
    'Server.state can no longer be "down"',
    'Server.stats().bytes may now be missing',
    'Server.stats().peer is gone',
    'serve(1) is new and required',
    'stop is gone',
    'stop() is gone',
    'typeof Server is gone',
    'typeof Server() is gone',
  ]);
});

test('types: additions, widenings and new names for parameters pass', () => {
  const released = types(RELEASED_TYPES, ['Server', 'serve', 'stop']);
  const present = `
    export interface Options {
      port?: number | { from: number }; host?: string; mode?: string; tls?: { key: string };
      onLogin?(name: string, key: string, address: string): void;
    }
    export interface Stats { bytes: number; peer: string; since: Date }
    export declare class Server { #private; close(force?: boolean): Promise<void>; stats(): Stats; state: 'up' | 'down' | 'draining'; port: number }
    export declare function serve(settings: Options, name?: string): Server;
    export declare function stop(): void;
    export declare function start(name: string): void;`;
  const values = ['Server', 'serve', 'start', 'stop'];
  expect(
    between(
      released,
      types(present, values, (name) => released.has(name)),
    ),
  ).toEqual([]);
});

const api = (...routes) => describeOpenApi(JSON.parse(JSON.stringify(openApiDocument(routes))));
const route = (fields) => ({ id: 'save', method: 'POST', path: '/users', ...fields });

const RELEASED_API = api(
  route({
    query: z.object({ force: z.string().optional(), dry: z.string().optional() }),
    body: z.object({
      name: z.string().max(64),
      note: z.string().nullish(),
      role: z.enum(['a', 'b']),
    }),
    response: z.object({ id: z.string(), age: z.number(), state: z.enum(['on', 'off']) }),
  }),
  route({ id: 'ping', method: 'GET', path: '/ping' }),
);

test('the API: removals and narrowings are found', () => {
  const present = api(
    route({
      query: z.object({ force: z.string(), page: z.string() }),
      body: z.object({
        name: z.string().max(32),
        note: z.string().min(1).optional(),
        role: z.enum(['a']),
        team: z.string(),
      }),
      response: z.object({ id: z.number(), state: z.enum(['on']) }),
    }),
  );
  expect(
    between(RELEASED_API, present)
      .map((line) => line.replace('POST /api/v1/users ', ''))
      .sort(),
  ).toEqual([
    '200.age is gone',
    '200.id may now be number',
    '200.state can no longer be "off"',
    'GET /api/v1/ping 204 is gone',
    'GET /api/v1/ping is gone',
    'GET /api/v1/ping operationId is gone',
    'body.name has a tighter maxLength',
    'body.note can no longer be null',
    'body.note has a tighter minLength',
    'body.role can no longer be "b"',
    'body.team is new and required',
    'query.dry is gone',
    'query.force is now required',
    'query.page is new and required',
  ]);
});

test('the API: additions pass', () => {
  const maybe = z.string().optional();
  const present = api(
    route({
      query: z.object({ force: maybe, dry: maybe, page: maybe }),
      body: z.object({
        name: z.string().max(99),
        note: z.string().nullish(),
        role: z.enum(['a', 'b', 'c']).optional(),
        team: maybe,
      }),
      response: z.object({
        id: z.string(),
        age: z.number(),
        state: z.enum(['on', 'off', 'new']),
        team: z.string(),
      }),
    }),
    route({ id: 'ping', method: 'GET', path: '/ping' }),
    route({ id: 'ban', path: '/bans', body: z.object({ address: z.string() }) }),
  );
  expect(between(RELEASED_API, present)).toEqual([]);
});

test('commands and flags', () => {
  const order = (...choices) => new Option('--order <order>').choices(choices);
  const released = new Command('x')
    .option('-c, --config <file>')
    .option('--force')
    .addOption(order('a', 'b'));
  released.command('backup');
  const present = new Command('x')
    .option('--config <file>')
    .option('--force <how>')
    .addOption(order('a', 'c'));
  present.argument('<file>').option('--quiet').command('restore <file>');
  expect(between(describeCommand(released), describeCommand(present))).toEqual([
    'x --force can no longer be switch',
    'x --order can no longer be "b"',
    'x -c is gone',
    'x <0> is new and required',
    'x backup is gone',
  ]);
});

test('metrics', () => {
  const released =
    '# TYPE a gauge\n# TYPE b gauge\n# TYPE c counter\nc{way="up",node="1"} 1\nc{way="down"} 1\n';
  const present = '# TYPE b counter\n# TYPE c counter\nc{way="up",zone="1"} 1\n# TYPE d gauge\n';
  expect(between(describeMetrics(released), describeMetrics(present))).toEqual([
    'a is gone',
    'b may now be counter',
    'c{node} is gone',
    'c{way} can no longer be "down"',
  ]);
});
