import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Archive } from '../../src/gateway/recording/archive/archive.ts';
import { BLOCK_BYTES } from '../../src/gateway/recording/limits.ts';
import { newId } from '../../src/gateway/recording/names.ts';
import { tempDir } from '../support/cleanup.ts';
import { DAY_MS, plant } from './support.ts';

const POLICY = {
  maxAgeMs: 90 * DAY_MS,
  minAgeMs: DAY_MS,
  maxTotalBytes: 3 * BLOCK_BYTES,
  maxAccountBytes: 3 * BLOCK_BYTES,
  maxSessionBytes: BLOCK_BYTES,
};

/** A full folder whose oldest recording cannot be deleted, as after `chattr +i`. */
async function withOneStuck() {
  const folder = tempDir();
  const ids = [30, 20, 10].map((days) => plant(folder, 'ana', { ageMs: days * DAY_MS }));
  const notices = { tell: vi.fn(), pruned: vi.fn() };
  const archive = new Archive(folder, POLICY, notices);
  const listed = async () => (await archive.list(undefined, 0, 9)).items.map(({ id }) => id);
  await listed();
  const stuck = join(folder, `${ids[0]}.cast`);
  rmSync(stuck);
  mkdirSync(stuck);
  return { archive, ids, listed, notices, stuck };
}

test('a file that cannot be deleted keeps no other past its age', async () => {
  const { archive, ids, listed, notices } = await withOneStuck();
  await archive.tidy({ ...POLICY, maxAgeMs: 15 * DAY_MS });
  expect(await listed()).toEqual([ids[2], ids[0]]);
  expect(notices.pruned).toHaveBeenCalledOnce();
  expect(notices.tell).toHaveBeenCalledWith({ complaint: expect.stringContaining(ids[0]) });
});

test('it still counts, room is taken from the next, and it is tried again later', async () => {
  const { archive, ids, listed, stuck } = await withOneStuck();
  const fresh = newId('ana');
  archive.create(fresh, '{}\n');
  archive.finish(fresh, true);
  expect(await listed()).toEqual([fresh, ids[2], ids[0]]);

  rmSync(stuck, { recursive: true });
  writeFileSync(stuck, '');
  await archive.tidy({ ...POLICY, maxTotalBytes: 2 * BLOCK_BYTES });
  expect(await listed()).toEqual([fresh, ids[2]]);
});

test('a clock that jumps forward deletes nothing', async () => {
  const { archive, listed } = await withOneStuck();
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 365 * DAY_MS);
  await archive.tidy().finally(() => clock.mockRestore());
  expect(await listed()).toHaveLength(3);
});
