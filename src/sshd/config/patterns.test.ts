import { expect, test } from 'vitest';
import {
  matchesAddressList,
  matchesGroupList,
  matchesGroups,
  matchesHostOrAddress,
  matchesPatternList,
  matchesUser,
} from './patterns.ts';

test.each([
  ['b*,a?n', true],
  ['*,!ann', false],
  ['!ann,*', false],
  ['!bob', false],
  ['ANN', false],
])('ann in %s: %s', (list, expected) => {
  expect(matchesPatternList('ann', list)).toBe(expected);
});

test('ignoring case folds only ASCII', () => {
  expect(matchesPatternList('Key', 'kEY', { ignoreCase: true })).toBe(true);
  expect(matchesPatternList('\u212Aey', 'key', { ignoreCase: true })).toBe(false);
});

test.each([
  ['10.1.2.3', '10.0.0.0/8', true],
  ['10.1.2.3', '10.*,!10.1.0.0/16', false],
  ['10.1.2.3', '::/0', false],
  ['::ffff:10.1.2.3', '10.0.0.0/8', true],
  ['::ffff:10.1.2.3', '*,!10.1.*', false],
  ['::10.1.2.3', '10.0.0.0/8', false],
  ['::10.1.2.3', '::a00:0/104', true],
  ['::1', '::0.0.0.1', true],
  ['2001:db8::1', '2001:DB8:0::1', true],
  ['fe80::1%eth0', 'fe80::/10', true],
  ['fe80::1%eth0', 'fe80::1%eth1', false],
  ['example.org', '*', false],
])('%s in %s: %s', (address, list, expected) => {
  expect(matchesAddressList(address, list)).toBe(expected);
});

test.each(['*,10.0.0.1/8', '*,10.0.0.0/33', '*,', '*,!', ''])(
  'the malformed list "%s" matches nothing',
  (list) => {
    expect(matchesAddressList('10.0.0.1', list)).toBe(false);
    expect(matchesHostOrAddress('a.org', '10.0.0.1', list)).toBe(false);
  },
);

test.each([
  ['a*', true],
  ['bob', false],
  ['ann@*.ORG', true],
  ['ann@10.0.0.0/8', true],
  ['ann@*.org,!10.0.0.0/8', false],
  ['ann@10.*,!a.org', false],
  ['bob@*', false],
])('ann from a.org is %s: %s', (pattern, expected) => {
  expect(matchesUser(pattern, { user: 'ann', host: 'a.org', address: '10.0.0.1' })).toBe(expected);
});

test('one excluded group rules out a Match, but the allow lists have no negation', () => {
  expect(matchesGroupList(['staff', 'wheel'], 's*')).toBe(true);
  expect(matchesGroupList(['staff', 'wheel'], 's*,!wheel')).toBe(false);
  expect(matchesGroups(['staff', 'wheel'], ['s*', '!wheel'])).toBe(true);
  expect(matchesGroups([], ['*'])).toBe(false);
});
