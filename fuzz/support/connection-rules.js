// What RFC 4254 asks of one side, judged from everything that was sent to it and by it.
import assert from 'node:assert/strict';
import { Msg } from '../../src/protocol/messages.ts';
import { Reader } from '../../src/protocol/wire/reader.ts';

/** The fields of each message of these types that is long enough to have them. */
function fieldsOf(messages, types, read) {
  return messages.flatMap((payload) => {
    try {
      return types.includes(payload[0]) ? [read(new Reader(payload, 1))] : [];
    } catch {
      return [];
    }
  });
}

const peerEnd = (reader) => ({
  id: reader.uint32(),
  window: reader.uint32(),
  maxPacket: reader.uint32(),
});

function checkChannel({ id, window, maxPacket }, ownId, sent, received) {
  const adjustments = fieldsOf(sent, [Msg.ChannelWindowAdjust], (reader) =>
    reader.uint32() === ownId ? reader.uint32() : 0,
  );
  let room = adjustments.reduce((sum, count) => sum + count, window);
  let [hasEnded, hasClosed] = [false, false];
  for (const payload of received) {
    const [type] = payload;
    if (type < Msg.ChannelWindowAdjust || payload.readUInt32BE(1) !== id) continue;
    assert(!hasClosed, `message ${type} after CLOSE`);
    hasClosed = type === Msg.ChannelClose;
    hasEnded ||= type === Msg.ChannelEof;
    if (type !== Msg.ChannelData && type !== Msg.ChannelExtendedData) continue;
    const size = payload.readUInt32BE(type === Msg.ChannelData ? 5 : 9);
    room -= size;
    assert(!hasEnded && size <= maxPacket && room >= 0, 'data that the peer has no room for');
  }

  const asked = fieldsOf(
    sent,
    [Msg.ChannelRequest],
    (reader) => reader.uint32() === ownId && reader.string() && reader.boolean(),
  );
  const replies = fieldsOf(
    received,
    [Msg.ChannelSuccess, Msg.ChannelFailure],
    (reader) => reader.uint32() === id,
  );
  return [count(asked), count(replies), hasClosed];
}

const count = (flags) => flags.filter(Boolean).length;

/** `isSettled` says that it is still connected, and owes no answer. */
export function checkConnection(sent, received, isSettled) {
  const assertAnswered = (questions, answers, isExcused) =>
    assert(
      isSettled && !isExcused ? answers === questions : answers <= questions,
      'one reply each',
    );

  const requests = fieldsOf(sent, [Msg.GlobalRequest], (one) => one.string() && one.boolean());
  const replies = fieldsOf(received, [Msg.RequestSuccess, Msg.RequestFailure], Boolean);
  assertAnswered(count(requests), replies.length);

  const opens = fieldsOf(sent, [Msg.ChannelOpen], (one) => one.string() && peerEnd(one));
  const confirmations = (messages) =>
    fieldsOf(messages, [Msg.ChannelOpenConfirmation], (one) => [one.uint32(), peerEnd(one)]);
  const refusals = fieldsOf(received, [Msg.ChannelOpenFailure], Boolean);
  assertAnswered(opens.length, confirmations(received).length + refusals.length);

  const ends = [...opens, ...confirmations(sent).map(([, end]) => end)];
  const channels = [
    ...confirmations(received).map(([id, own]) => [opens.find((end) => end.id === id), own.id]),
    ...confirmations(sent).map(([ownId, end]) => [end, ownId]),
  ];
  // A peer that gives two channels one number cannot tell whose messages it gets.
  for (const [end, ownId] of channels)
    if (count(ends.map(({ id }) => id === end.id)) === 1)
      assertAnswered(...checkChannel(end, ownId, sent, received));
}
