// Holds the present interface against released/. `npm run snapshot` adds what is new to those files.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { createProgram } from '../../src/cli/program.ts';
import { fileSchema, fileUser } from '../../src/config/schema.ts';
import { keyUser } from '../../src/config/sshmuxd-schema.ts';
import { routeInput } from '../../src/gateway/routes/route.ts';
import { startGateway } from '../support/gateway.ts';
import { canTunnel } from '../support/tunnel.ts';
import { breaks } from './breaks.ts';
import { describeCommand, describeEnvironment, describeSshdFlags } from './commands.ts';
import { describeMetrics, describeOpenApi, describeOtherRoutes } from './http.ts';
import { shapeOfZod } from './json-schema.ts';
import { flatten, joined } from './shapes.ts';
import { formatSnapshot, parseSnapshot } from './snapshot-file.ts';
import { describeTypes } from './types.ts';

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const MADE_BY_US = [
  'Context',
  'sshd/SessionPlan',
  'sshd/SshdConfig',
  'sshd/SshdContext',
  'sshd/SshdOptions',
];

let gateway;
beforeAll(async () => {
  gateway = await startGateway({ config: { users: [{ username: 'ana', password: 'secret' }] } });
  // An account has metrics only once it has been used.
  expect(await canTunnel(gateway, { user: 'ana', password: 'secret' })).toBe(true);
});

const PARTS = {
  async library(isKnown) {
    const modules = await Promise.all(
      Object.entries({ '.': '', './sshd': 'sshd/' }).map(async ([name, prefix]) => ({
        prefix,
        declarations: fromRoot(manifest.exports[name].types),
        values: Object.keys(await import(fromRoot(manifest.exports[name].default))),
      })),
    );
    return describeTypes(modules, { isKnown, madeByUs: MADE_BY_US });
  },

  commands: async () =>
    joined([
      ...Object.keys(manifest.bin).map((name) => flatten(`bin/${name}`, 'out', [])),
      describeCommand(createProgram()),
      describeSshdFlags(),
      await describeEnvironment(join(gateway.dir, 'config.json'), gateway.dir),
    ]),

  config: () =>
    joined(
      Object.entries({
        config: fileSchema,
        route: routeInput,
        user: fileUser,
        'user of sshmuxd': keyUser,
      }).map(([name, schema]) => flatten(name, 'in', shapeOfZod(schema))),
    ),

  api: async () =>
    joined([
      describeOpenApi(await (await gateway.api('/api/v1/openapi.json')).json()),
      await describeOtherRoutes(gateway),
    ]),

  metrics: async () => describeMetrics(await (await gateway.api('/metrics')).text()),
};

test.for(Object.keys(PARTS))('nothing released is removed or narrowed: %s', async (part) => {
  const path = fromRoot(`test/interface/released/${part}.txt`);
  const released = parseSnapshot(readFileSync(path, 'utf8'));
  expect(breaks(released, await PARTS[part]((name) => released.has(name)))).toEqual([]);
  if (import.meta.env.MODE === 'snapshot')
    writeFileSync(path, formatSnapshot(await PARTS[part](() => true)));
});
