import { expect, test, vi } from 'vitest';
import { alone } from '../peers/alone.ts';
import { Secret } from '../secret.ts';
import { Grants } from './grants.ts';

const grantWith = (token, expiresAt) => ({
  expiresAt,
  refreshToken: new Secret(token),
  groups: [],
});

test('a stop saves what it can, and spends no token that it could not save', async () => {
  const saveGrant = vi.fn().mockRejectedValueOnce(new Error('locked'));
  const readGrant = async (subject) => ({ ...grantWith(subject, 0), subject, origin: 'o' });
  const renew = vi.fn((token) =>
    token.reveal() === 'hanging' ? new Promise(() => {}) : grantWith('next', Infinity),
  );
  const grants = new Grants(
    { readGrant, saveGrant },
    { origin: 'o', renew },
    { warn() {} },
    {},
    alone(),
  );
  await grants.check('unsaved', 'unsaved');
  void grants.check('hanging', 'hanging');
  await expect.poll(() => renew).toHaveBeenCalledTimes(2);

  void grants.flush(true);
  expect(await grants.check('late', 'late')).toEqual({ state: 'unknown' });
  expect(renew).toHaveBeenCalledTimes(2);
  await expect.poll(() => saveGrant).toHaveBeenCalledTimes(2);
});

test('among peers, a token that cannot be read again under the lock is not spent', async () => {
  const stored = { ...grantWith('old', 0), subject: 'sub', origin: 'o' };
  const readGrant = vi.fn().mockResolvedValueOnce(stored).mockRejectedValue(new Error('down'));
  const [renew, unlock] = [vi.fn(), vi.fn()];
  const peers = { ...alone(), members: [{}, {}], lock: async () => unlock };
  const grants = new Grants({ readGrant }, { origin: 'o', renew }, { warn() {} }, {}, peers);
  expect(await grants.check('ana', 'sub')).toEqual({ state: 'unknown' });
  expect([renew.mock.calls.length, unlock.mock.calls.length]).toEqual([0, 1]);
});

test('a grant from before the clock was set back is renewed, however long it seems to last', async () => {
  const grantedAt = Date.now() + 3_600_000;
  const stored = {
    ...grantWith('old', grantedAt + 60_000),
    grantedAt,
    subject: 'sub',
    origin: 'o',
  };
  const store = { readGrant: async () => stored, saveGrant: vi.fn() };
  const renew = vi.fn(() => grantWith('next', Date.now() + 60_000));
  const grants = new Grants(store, { origin: 'o', renew }, {}, {}, alone());
  for (const _ of [1, 2]) expect((await grants.check('ana', 'sub')).state).toBe('valid');
  expect(renew).toHaveBeenCalledTimes(1);
});
