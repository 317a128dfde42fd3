// All 256 message numbers, whole and damaged, in every state of both roles.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { Msg } from '../../../src/protocol/messages.ts';
import { loopShare } from '../../../src/protocol/scheduling/loop-share.ts';
import { OPEN_ENDED, payloadOf, SAMPLES, UNREAD, WITH_LANGUAGE } from './samples.ts';
import { DISCONNECTS, HANGS_UP, STATES } from './states.ts';

// No message waits its turn, so that what is not answered at once is not answered at all.
vi.spyOn(loopShare, 'turn').mockReturnValue(undefined);

const NAMES = Object.keys(SAMPLES);
const KNOWN = new Set(NAMES.map((name) => payloadOf(name)[0]));
const FORMS = {
  whole: (payload) => payload,
  empty: (payload) => payload.subarray(0, 1),
  'cut short': (payload) => payload.subarray(0, -1),
  'with a byte more': (payload) => Buffer.concat([payload, Buffer.of(0)]),
};

/** A message that would be acted on must end the connection if it is damaged. */
function outcomesOf(name, form, whole) {
  if (form === 'whole') return [whole].flat();
  if (Array.isArray(whole)) return [...whole, DISCONNECTS];
  const isLoose =
    UNREAD.includes(name) ||
    (form === 'with a byte more' && OPEN_ENDED.includes(name)) ||
    (form !== 'empty' && WITH_LANGUAGE.includes(name));
  return isLoose ? [whole, DISCONNECTS] : [DISCONNECTS];
}

function* casesOf({ rows, byNumber }) {
  for (let type = 0; type < 256; type++) {
    const payload = () => Buffer.of(type);
    if (!KNOWN.has(type)) yield { label: `${type}`, payload, outcomes: byNumber(type, false) };
  }
  for (const name of NAMES) {
    const { 0: type, length } = payloadOf(name);
    const whole = rows[name] ?? byNumber(type, true);
    for (const [form, damage] of Object.entries(FORMS)) {
      if (length === 1 && (form === 'empty' || form === 'cut short')) continue;
      const isActedOn = !Array.isArray(whole);
      const isKexStep = isActedOn && type >= Msg.KexInit && type < Msg.AuthRequest;
      // Only the exchange under way can make its own next message.
      const payload = ({ held, kex }) =>
        damage(isKexStep && held[0]?.[0] === type ? held[0] : payloadOf(name, kex.sessionId));
      const outcomes = outcomesOf(name, form, whole);
      const awaitsAnswer = isKexStep && form === 'whole' && whole !== '';
      yield { label: `${name}, ${form}`, payload, outcomes, isActedOn, isKexStep, awaitsAnswer };
    }
  }
}

async function settle() {
  await nextTurn();
  await nextTurn();
}

/** Resolves to the outcome, and to whether the scene is as it was. */
async function play(state, scene, { payload, isActedOn, isKexStep, awaitsAnswer }) {
  const { peer, told } = scene;
  peer.inbox = [];
  told.length = 0;
  const sequence = peer.send(payload(peer));
  if (awaitsAnswer) await peer.until(() => peer.inbox.length > 0);
  await settle();
  const leaves = state.leave && !isKexStep && !peer.isClosed && peer.inbox.length === 0;
  if (leaves) await state.leave(scene).then(settle);

  const answers = peer.inbox.map((answer) =>
    answer[0] === Msg.Unimplemented && answer.readUInt32BE(1) !== sequence
      ? 'UNIMPLEMENTED for another packet'
      : answer[0],
  );
  const internal = peer.inbox.filter((answer) => answer.includes('internal error'));
  const faults = internal.map(() => 'with an internal error');
  const outcome = [...answers, ...told, ...(peer.isClosed ? [HANGS_UP] : []), ...faults].join(' ');
  const isQuiet = outcome === '' || outcome === `${Msg.Unimplemented}`;
  return { outcome, isUnchanged: isQuiet && !isActedOn && !leaves };
}

describe.each(Object.keys(STATES))('a %s', (role) => {
  test.each(Object.entries(STATES[role]))('%s', async (_, state) => {
    const wrong = [];
    let scene;
    for (const one of casesOf(state)) {
      scene ??= await state.enter().finally(settle);
      const { outcome, isUnchanged } = await play(state, scene, one);
      if (!one.outcomes.includes(outcome))
        wrong.push(`${one.label}: "${outcome}", not "${one.outcomes.join('" or "')}"`);
      if (isUnchanged) continue;
      scene.peer.link.destroy();
      scene = undefined;
    }
    expect(wrong.length, wrong.join('\n')).toBe(0);
  });
});
