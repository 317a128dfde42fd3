import { expect, onTestFinished, test, vi } from 'vitest';
import { requireNetwork } from '../accounts/fields.ts';
import { DAY_MS } from '../accounts/periods.ts';
import { GATEWAY } from '../audit/entry.ts';
import { alone } from '../peers/alone.ts';
import { Bans, banKey } from './bans.ts';

function bansWith({ exempt = [], ...changes } = {}) {
  const store = { put: vi.fn(async () => {}), remove: vi.fn(async () => {}) };
  const policy = {
    enabled: true,
    maxFailures: 3,
    windowMs: 1000,
    durationMs: 10_000,
    maxDurationMs: 35_000,
    exempt: exempt.map(requireNetwork),
    ...changes,
  };
  const bans = new Bans(store, { emit() {} }, { warn() {} }, () => policy, alone());
  let guesses = 0;
  const guess = (host, times, now = 0) => {
    for (let i = 0; i < times; i++) bans.noteFailure(host, `guess ${guesses++}`, now);
  };
  return { bans, store, guess };
}

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['64:ff9b::192.0.2.1', '192.0.2.1'],
  ['2001:DB8:0:1:a:b:c:d', '2001:db8:0:1::/64'],
  ['2001:db8:0:1::/64', '2001:db8:0:1::/64'],
  ['fe80::1%eth0', 'fe80::/64'],
  ['192.0.2.1/64', undefined],
  ['', undefined],
])('%j is banned as %j', (host, key) => expect(banKey(host)).toBe(key));

test('a /64 fails and is banned as one, but for its exempt addresses', () => {
  const { bans, guess } = bansWith({ exempt: ['2001:db8::7'] });
  for (const host of ['2001:db8::1', '2001:db8::2', '2001:db8::ffff:0:0:3']) guess(host, 1);
  const hosts = ['2001:db8::99', '2001:db8::7', '2001:db8:0:1::1'];
  expect(hosts.map((host) => bans.isBanned(host, 0))).toEqual([true, false, false]);
});

test('bans double up to the longest, and start afresh after a quiet week', () => {
  const { bans, guess } = bansWith();
  const lengths = [0, 1e5, 2e5, 3e5, 8 * DAY_MS].map((now) => {
    guess('192.0.2.1', 3, now);
    return bans.active(now)[0].until - now;
  });
  expect(lengths).toEqual([10_000, 20_000, 35_000, 35_000, 10_000]);
});

test('failures count only within the window, and not again after their ban', () => {
  const { bans, guess } = bansWith({ durationMs: 100 });
  guess('192.0.2.1', 2, 0);
  guess('192.0.2.1', 2, 1000);
  expect(bans.isBanned('192.0.2.1', 1000)).toBe(false);
  guess('192.0.2.1', 1, 1000);
  expect(bans.isBanned('192.0.2.1', 1099)).toBe(true);
  guess('192.0.2.1', 2, 1100);
  expect(bans.isBanned('192.0.2.1', 1100)).toBe(false);
});

test('logging in to one account again and again buys no more guesses', () => {
  const { bans, guess } = bansWith();
  for (let i = 0; i < 5; i++) {
    bans.noteSuccess('192.0.2.1', 'ana', 0);
    guess('192.0.2.1', 1);
  }
  expect(bans.isBanned('192.0.2.1', 0)).toBe(true);
});

test('a ban holds while the database is down, and is saved later', async () => {
  const { bans, store, guess } = bansWith();
  store.put.mockRejectedValueOnce(new Error('down'));
  guess('192.0.2.1', 3);
  await expect(bans.save()).rejects.toThrow('down');
  expect(bans.isBanned('192.0.2.1', 0)).toBe(true);
  await bans.save();
  await bans.save();
  expect(store.put).toHaveBeenCalledTimes(2);
});

test.each(['192.168.1', '7', '192.0.2.0/24', '2001:db8::/48', 'example.org'])(
  'an operator cannot ban %j',
  (host) => expect(bansWith().bans.add(host, 1000, '', GATEWAY)).rejects.toThrow('must be an IP'),
);

test('a clock that is set back makes no ban longer, and no failure count for longer', () => {
  const elapsed = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => elapsed.mockRestore());
  const { bans, guess } = bansWith();
  guess('192.0.2.1', 3, DAY_MS);
  guess('192.0.2.2', 2, DAY_MS);
  guess('192.0.2.2', 1, 0);
  expect(bans.active(0)).toMatchObject([{ address: '192.0.2.1' }]);
  elapsed.mockReturnValue(10_000);
  expect(bans.isBanned('192.0.2.1', 10_000)).toBe(false);
});
