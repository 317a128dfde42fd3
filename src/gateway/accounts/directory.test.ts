import { expect, test } from 'vitest';
import { Route } from '../routes/route.ts';
import { RouteTable } from '../routes/route-table.ts';
import { Directory } from './directory.ts';
import { NO_USAGE } from './tally.ts';

const LIMIT = 10_000;

/** With the stored usage of as many names as may be routed, and a pattern for those that start with `db-`. */
async function withUsageOf(prefix) {
  const names = Array.from({ length: LIMIT }, (_, index) => `${prefix}${index}`);
  const stored = { state: 'unknown', deletions: 0, usage: NO_USAGE, periods: {} };
  const directory = new Directory({
    changesSince: async () => ({ names }),
    read: async (page) => page.map((username) => ({ username, ...stored })),
  });
  await directory.sync();
  const target = { host: 'db', user: 'ci', insecure: true, auth: { type: 'certificate' } };
  const route = new Route('id', 'file', { usernameRegex: '^db-', auth: [], target });
  directory.setRoutes(new RouteTable([route]));
  return directory;
}

test('names that once had a route count toward the limit only while they have one', async () => {
  expect((await withUsageOf('dead-pod-')).noteRoutedLogin('db-new')).toBe(true);
  expect((await withUsageOf('db-')).noteRoutedLogin('db-new')).toBe(false);
});
