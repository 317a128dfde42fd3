import { expect, test } from 'vitest';
import { FairPool } from './fair-pool.ts';

/** A pool whose tasks end only when told to. */
function manualPool(limits = {}) {
  const [started, running] = [[], []];
  const pool = new FairPool({
    running: 2,
    runningPerGroup: 2,
    waiting: 100,
    overflow: () => new Error('full'),
    ...limits,
  });
  return {
    started,
    finishOne: () => new Promise((resolve) => setImmediate(resolve, running.shift()())),
    run: (name, group, signal = new AbortController().signal, rank = undefined) =>
      pool
        .run(
          group,
          signal,
          () => new Promise((resolve) => started.push(name) && running.push(resolve)),
          rank,
        )
        .catch((error) => error.message),
  };
}

test('groups take turns', async () => {
  const { started, finishOne, run } = manualPool();
  for (let index = 0; index < 50; index++) void run('guess', 'flood');
  void run('real', 'user');
  expect(started).toHaveLength(2);
  await finishOne();
  await finishOne();
  expect(started).toEqual(['guess', 'guess', 'guess', 'real']);
});

test('a group whose tasks hang leaves places for others', () => {
  const { started, run } = manualPool({ running: 10 });
  for (let index = 0; index < 50; index++) void run('slow', 'flood');
  void run('real', 'user');
  expect(started).toEqual(['slow', 'slow', 'real']);
});

test('a full queue sheds the newest task of the busiest group', async () => {
  const { started, finishOne, run } = manualPool({ waiting: 3 });
  const flood = Array.from({ length: 5 }, () => run('guess', 'flood'));
  void run('real', 'user');
  expect(await flood[4]).toBe('full');
  await finishOne();
  await finishOne();
  expect(started).toContain('real');
});

test('the task of a client that has left never runs', async () => {
  const { started, finishOne, run } = manualPool();
  const leaving = new AbortController();
  const [, , left] = [
    run('1', 'a'),
    run('2', 'a'),
    run('left', 'a', leaving.signal),
    run('4', 'a'),
  ];
  leaving.abort(new Error('gone'));
  await finishOne();
  expect([await left, started]).toEqual(['gone', ['1', '2', '4']]);
});

test('every second turn goes to the fewest strikes, and of those to the latest', async () => {
  const { started, finishOne, run } = manualPool({ running: 1 });
  const queue = (name, strikes, since) => void run(name, name, undefined, { strikes, since });
  for (let index = 0; index < 90; index++) queue(`wave ${index}`, 0, index);
  queue('user', 0, 100);
  queue('again', 1, 101);
  queue('regular', -8, 50);
  for (let count = 0; count < 6; count++) await finishOne();
  expect(started).toEqual(['wave 0', 'regular', 'wave 1', 'user', 'wave 2', 'wave 89', 'wave 3']);
});
