import { expect, test } from 'vitest';
import { cleanUp } from '../../../test/support/cleanup.ts';
import { LoopShare } from './loop-share.ts';

/** A share on a clock that only the work moves, beside traffic that takes `trafficMs` of each turn. */
function loopWith(trafficMs, queuedConnections = 0) {
  const loop = { now: 0, turns: 0, done: [] };
  const share = new LoopShare(() => loop.now);
  let traffic = setImmediate(function carry() {
    loop.now += trafficMs;
    if (loop.turns++ < queuedConnections) share.noteAccept();
    traffic = setImmediate(carry);
  });
  cleanUp(() => clearImmediate(traffic));
  loop.work = async (group, costMs, more = {}) => {
    await share.turn({ group, signal: new AbortController().signal, ...more });
    // What the work chains counts as its own.
    for (let count = 0; count < 20; count++) await null;
    loop.now += costMs;
    loop.done.push({ group, turn: loop.turns });
  };
  /** Its first piece uses up what may be done without waiting. */
  loop.flood = async (count) => {
    await loop.work('flood', 40);
    await Promise.all(Array.from({ length: count - 1 }, () => loop.work('flood', 8)));
  };
  return Object.assign(loop, { share });
}

test('light work never waits', () => {
  const { share } = loopWith(1);
  expect([share.turn({}), share.turn({})]).toEqual([undefined, undefined]);
});

test('a flood gets half of a loop that has traffic to carry', async () => {
  const loop = loopWith(1);
  await loop.flood(50);
  const expected = Array.from({ length: 49 }, (_, index) => 40 + 8 * index);
  expect(loop.done.map(({ turn }) => turn)).toEqual([0, ...expected]);
});

test('a fifth while connections wait to be accepted, however long its pieces are', async () => {
  const loop = loopWith(1, 230);
  await loop.flood(6);
  expect(loop.done.map(({ turn }) => turn)).toEqual([0, 160, 192, 224, 232, 240]);
});

test('and all of a loop that has nothing else to do', async () => {
  const loop = loopWith(0.001);
  await loop.flood(50);
  expect(loop.now).toBeLessThan(40 + 49 * 8 + 1);
});

test('a user overtakes the flood, and one who has left costs nothing', async () => {
  const loop = loopWith(1);
  const flood = loop.flood(50);
  await new Promise(setImmediate);
  const leaving = new AbortController();
  const left = loop.work('left', 8, { signal: leaving.signal });
  leaving.abort(new Error('gone'));
  await Promise.all([flood, loop.work('user', 1), expect(left).rejects.toThrow('gone')]);
  const groups = loop.done.map(({ group }) => group);
  expect(groups.slice(0, 4)).toContain('user');
  expect(groups).not.toContain('left');
});

test('one who ranks first and never stops talking does not keep the next from overtaking', async () => {
  const loop = loopWith(0.001);
  await loop.work('flood', 40);
  const flood = Array.from({ length: 200 }, (_, index) => loop.work(`flood ${index}`, 8));
  const rank = { strikes: -8, since: 0 };
  // Its next message is there as soon as the last has been served.
  const talk = () =>
    loop.share
      .turn({ group: 'talker', signal: new AbortController().signal, rank })
      .then(() => loop.done.length < 150 && talk());
  await Promise.all([...flood, talk(), loop.work('user', 1, { rank: { strikes: 0, since: 0 } })]);
  expect(loop.done.findIndex(({ group }) => group === 'user')).toBeLessThan(40);
});
