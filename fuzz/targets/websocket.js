// WebSocket frames, for both roles, against the `ws` package.
import assert from 'node:assert/strict';
import { Receiver, Sender } from 'ws';
import { MAX_MESSAGE_SIZE } from '../../src/web/websocket/frame-reader.ts';
import { CloseCode, Opcode } from '../../src/web/websocket/frames.ts';
import { WebSocketLink } from '../../src/web/websocket/websocket-link.ts';
import { reads } from '../support/oracles.js';
import { script } from '../support/script.js';

const SERVER = 1;
/** Empty pongs, for each role. They complete a header, of which `ws` judges some parts sooner. */
const FILLINGS = ['8a00', '8a8000000000'].map((pong) => Buffer.alloc(144, pong, 'hex'));

export const seeds = () =>
  [0, SERVER].flatMap((mode) => {
    const frame = (opcode, data, fin = true) =>
      Sender.frame(Buffer.from(data), { opcode, fin, mask: mode === SERVER });
    return [
      [frame(Opcode.Binary, 'a', false), frame(Opcode.Ping, 'b'), frame(Opcode.Continuation, 'c')],
      [frame(Opcode.Binary, Buffer.alloc(300, 'abc')), frame(Opcode.Pong, '')],
      [frame(Opcode.Binary, 'a'), frame(Opcode.Close, [3, 232, 0xc3, 0xa9])],
    ].map((frames) => script(mode, Buffer.concat(frames.flat())));
  });
export const maxLength = 1024;

function readByWs(bytes, isServer) {
  const seen = { messages: [], pongs: [] };
  const receiver = new Receiver({ isServer, maxPayload: MAX_MESSAGE_SIZE });
  receiver.on('message', (data) => seen.messages.push(data));
  receiver.on('pong', (data) => seen.pongs.push(data));
  receiver.on('ping', (ping) => Object.assign(seen, { ping }));
  receiver.on('conclude', (code) => Object.assign(seen, { code }));
  receiver.on('error', () => {}).write(Buffer.from(bytes));
  return { ...seen, data: Buffer.concat(seen.messages), isRefused: Boolean(receiver.errored) };
}

/** Our link, which sends back whatever it reads. */
function echo(chunks, isServer) {
  const [data, written] = [[], []];
  let inner;
  const link = new WebSocketLink(
    {
      backlog: 0,
      start: (listener) => {
        inner = listener;
      },
      write: (parts) => written.push(Buffer.concat(parts)),
      destroy() {},
      end() {},
    },
    isServer ? 'server' : 'client',
  );
  link.start({
    data(bytes) {
      data.push(Buffer.from(bytes));
      link.write([bytes]);
    },
    end: () => link.end(),
  });
  for (const chunk of chunks) {
    inner.data(chunk);
    chunk.fill(0);
  }
  const answer = readByWs(Buffer.concat(written), !isServer);
  assert(!answer.isRefused && answer.data.equals(Buffer.concat(data)), 'the echo is not the data');
  return answer;
}

/** Asynchronous only so that the callbacks which `ws` queues get to run. */
export async function fuzz(input) {
  const isServer = Boolean(input[0] & SERVER);
  const bytes = input.subarray(1);
  const ours = echo([Buffer.from(bytes)], isServer);
  const inPieces = echo(reads(bytes, input[0]), isServer);
  assert.deepEqual([inPieces.data, inPieces.code], [ours.data, ours.code]);
  // Text is refused on purpose.
  if (ours.code === CloseCode.UnsupportedData) return;

  const theirs = readByWs(bytes, isServer);
  assert.deepEqual(ours.data.subarray(0, theirs.data.length), theirs.data);
  if (ours.code > CloseCode.Normal !== theirs.isRefused) {
    const filled = Buffer.concat([bytes, FILLINGS[Number(isServer)]]);
    assert(readByWs(filled, isServer).isRefused, 'only we refuse it');
    assert(echo([filled], isServer).code > CloseCode.Normal, 'only `ws` refuses it');
  }
  assert.equal(ours.code === CloseCode.Normal, theirs.code !== undefined);
  if (ours.code === undefined) assert.deepEqual(inPieces.pongs.at(-1), theirs.ping);
}
