import { expect, test } from 'vitest';
import { userTable } from './user-table.ts';

const user = { username: 'ana', status: 'active', bytes_up: 0, bytes_down: 0, note: '' };
const AT = '2031-03-04T23:59:00Z';

test.each([
  [{ valid_days: 0, activated_at: null, expires_at: null }, 'never'],
  [{ valid_days: 30, activated_at: null, expires_at: null }, '30d after first login'],
  [{ valid_days: 30, activated_at: null, expires_at: AT }, AT],
  [{ valid_days: 30, activated_at: AT, expires_at: null }, 'never'],
])('an account with %o expires: %s', (terms, shown) => {
  const [, row] = userTable([{ ...user, ...terms }]).split('\n');
  expect(row.split(/ {2,}/)[2]).toBe(shown);
});
