// What the stock client never does, against a disk that never answers.
import { expect, test, vi } from 'vitest';
import { EventEncoder, headerLine } from '../../src/gateway/recording/asciicast.ts';
import * as limits from '../../src/gateway/recording/limits.ts';
import { RecordedSession } from '../../src/gateway/recording/recorded-session.ts';
import { Recording } from '../../src/gateway/recording/recording.ts';
import { encodePty, encodeWindowSize } from '../../src/protocol/channels/session-requests.ts';

const size = { columns: 80, rows: 24 };
const newPool = () => ({
  disk: { call: vi.fn(() => new Promise(() => {})) },
  running: new Set(),
  backlog: 0,
});

function newSession(pool = newPool()) {
  const channel = () => ({ write: vi.fn(), notify() {}, close: vi.fn() });
  const channels = { client: channel(), upstream: channel() };
  const recorder = {
    settings: { onFailure: 'end' },
    begin: (_, header, onFault) => new Recording(pool, 'id', header, onFault),
  };
  const gateway = { recorder, journal: { record() {} }, noisyLog: { error() {} } };
  const session = new RecordedSession(gateway, { username: 'kim', keystrokes: true }, channels);
  return {
    session,
    pool,
    isEnded: () => channels.upstream.close.mock.calls.length > 0,
    type: (bytes) => session.data('client', [Buffer.from(bytes)], 'data'),
    start: (kind) => session.request(kind, Buffer.alloc(0), { kind }),
    askForTerminal: () =>
      session.request('pty-req', encodePty({ term: 'xterm', modes: new Map(), ...size })),
  };
}

test('input that is sent ahead of the shell is recorded, or the shell is refused', () => {
  const [modest, greedy] = [newSession(), newSession()];
  modest.type('sneaky\n');
  expect(modest.start('shell')).toBe(true);
  modest.session.close();
  expect(modest.pool.disk.call.mock.calls[1][2]).toContain('"i","sneaky\\n"');

  greedy.type(Buffer.alloc(limits.MAX_EARLY_INPUT + 1));
  expect([greedy.start('shell'), greedy.start('exec')]).toEqual([false, false]);
});

test('a start that the host refuses hides no input from the shell that follows', () => {
  const { session, pool, start, type } = newSession();
  start('subsystem');
  type('sneaky\n');
  start('shell');
  session.close();
  expect(JSON.stringify(pool.disk.call.mock.calls)).toContain('sneaky');
});

// asciinema 3 gives up on a file with a size over 16 bits, or with half a surrogate pair.
test('a client cannot choose a size or a text that keeps its recording from playing', () => {
  const text = `${'x'.repeat(limits.MAX_HEADER_TEXT - 1)}😀`;
  const huge = { columns: 2 ** 32 - 1, rows: 65_536 };
  const header = headerLine({ command: text }, { term: text, ...huge });
  expect(header).not.toContain('\\ud83d');
  expect(JSON.parse(header)).toMatchObject({ width: 65_535, height: 65_535 });
  expect(new EventEncoder(true).resize(huge)).toContain('"65535x65535"');
});

test('a terminal that is asked for after the command begins a recording', () => {
  const { session, start, askForTerminal } = newSession();
  start('exec');
  expect(session.id).toBeUndefined();
  askForTerminal();
  expect(session.id).toBe('id');
});

test('resizes, which no window holds back, end the session rather than pile up', () => {
  const { session, pool, start, askForTerminal, isEnded } = newSession();
  askForTerminal();
  start('shell');
  const data = encodeWindowSize(size);
  while (session.request('window-change', data) && pool.backlog <= limits.MAX_SESSION_BACKLOG);
  expect(isEnded()).toBe(true);
});

test.each([
  [0, 'passes', false],
  [limits.TOTAL_HOLD_BYTES, 'waits', false],
  [limits.MAX_TOTAL_BACKLOG, 'passes', true],
])('with %i bytes of others unwritten, a key %s; ended: %s', (backlog, fate, ends) => {
  const { start, type, isEnded } = newSession({ ...newPool(), backlog });
  start('shell');
  expect([type('x') ? 'waits' : 'passes', isEnded()]).toEqual([fate, ends]);
});
