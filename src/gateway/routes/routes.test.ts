import { expect, test, vi } from 'vitest';
import { Directory } from '../accounts/directory.ts';
import { Secret } from '../secret.ts';
import { Routes } from './routes.ts';

test.each([
  ['EMFILE: too many open files', 1],
  ['cannot be decrypted', 0],
])('after "%s", the next refresh puts %i routes in force', async (problem, count) => {
  const target = { host: 'db', user: 'ci', insecure: true, auth: { type: 'certificate' } };
  const open = vi.fn(() => new Secret(JSON.stringify({ username: 'db', auth: [], target })));
  open.mockImplementationOnce(() => {
    throw new Error(problem);
  });
  const store = { revision: async () => '1', list: async () => [{ id: 'a', revision: '1', open }] };
  const routes = new Routes(store, new Directory(), { warn() {} });
  await routes.refresh();
  await routes.refresh();
  expect(routes.all).toHaveLength(count);
});
