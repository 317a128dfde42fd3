import { expect, test } from 'vitest';
import { addressGroup } from './address-group.ts';
import { Rekeys } from './rekeys.ts';
import { Standing } from './standing.ts';

const MINUTE = 60_000;

function standing() {
  const table = new Standing();
  return {
    arrive: (host, now = 0) => table.noteArrival(addressGroup(host), now).strikes,
    logIn: (host, now = 0) => table.noteLogin(addressGroup(host), now),
  };
}

test.each([
  ['192.0.2.1', '192.0.2.200', '192.0.3.1'],
  ['2001:db8:1::1', '2001:db8:2::1', '2001:db9:1::1'],
])('connections of %s count against it, and less against %s, but not %s', (own, near, far) => {
  const { arrive } = standing();
  for (let count = 0; count < 5; count++) arrive(own);
  expect([arrive(far), arrive(near), arrive(own)]).toEqual([0, 5, 11]);
});

test('an address whose users log in is ahead of a new one, whatever its neighbours do', () => {
  const { arrive, logIn } = standing();
  for (let count = 0; count < 100; count++) {
    arrive('192.0.2.1');
    logIn('192.0.2.1');
    arrive('192.0.2.2');
  }
  expect(arrive('192.0.2.1')).toBeLessThan(arrive('198.51.100.1'));
});

test('one login does not excuse a flood', () => {
  const { arrive, logIn } = standing();
  logIn('192.0.2.1');
  for (let count = 0; count < 10; count++) arrive('192.0.2.1');
  expect(arrive('192.0.2.1')).toBeGreaterThan(arrive('198.51.100.1'));
});

test('nor do logins that came just after a period had ended', () => {
  const { arrive, logIn } = standing();
  for (let count = 0; count < 100; count++) arrive('192.0.2.1');
  for (let count = 0; count < 100; count++) logIn('192.0.2.1', MINUTE);
  for (let count = 0; count < 10; count++) arrive('192.0.2.1', 2 * MINUTE);
  expect(arrive('192.0.2.1', 2 * MINUTE)).toBe(2);
});

test('strikes are forgotten in minutes, and logins in days', () => {
  const { arrive, logIn } = standing();
  arrive('192.0.2.1');
  logIn('198.51.100.1');
  expect(arrive('192.0.2.1', MINUTE)).toBe(2);
  expect(arrive('192.0.2.1', 3 * MINUTE)).toBe(0);
  expect(arrive('198.51.100.1', 23 * 60 * MINUTE)).toBeLessThan(0);
  expect(arrive('198.51.100.1', 49 * 60 * MINUTE)).toBe(0);
});

test('a flood of addresses is not all remembered, and makes no user a stranger', () => {
  const table = new Standing();
  table.noteLogin('198.51.100.1', 0);
  table.noteArrival('192.0.2.1', 0);
  for (let index = 0; index < 50_001; index++) table.noteArrival(`10.${index}.1`, 0);
  expect(table.noteArrival('192.0.2.1', 0).strikes).toBe(0);
  expect(table.noteArrival('198.51.100.1', 0).strikes).toBeLessThan(0);
});

test('a rekey is ranked after traffic or time, and not right after another', () => {
  const transport = { peerGroup: '192.0.2.1', reads: 10 };
  const rekeys = new Rekeys(transport, 0);
  const isRanked = (now, reads) => {
    transport.reads += reads;
    rekeys.begin(now);
    return rekeys.rank !== undefined;
  };
  const results = [isRanked(1, 3), isRanked(2, 300), isRanked(3, 3), isRanked(2 * MINUTE, 3)];
  expect(results).toEqual([false, true, false, true]);
  expect(rekeys.group).not.toBe(transport.peerGroup);
});
