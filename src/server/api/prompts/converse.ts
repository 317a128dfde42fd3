// The loop under every prompt and menu: paint, wait, take keys.
import type { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { unlessAborted } from '../../../protocol/scheduling/giving-up.ts';
import type { Session } from '../session.ts';
import { type Key, KeyDecoder } from './keys.ts';

export interface View {
  /** What brings the screen up to date. */
  paint(): string;
  /** Returns whether that was the last key. */
  press(key: Key): boolean;
}

/** So that a flood of keys neither holds up other connections nor is painted key by key. */
const BYTES_PER_TURN = 256;
const EVENTS = ['readable', 'end', 'close', 'resize'];

/** Their last prompt ended with a CR, whose LF may be still to come. */
const afterReturn = new WeakSet<Session>();

export const hasTerminal = ({ pty, kind }: Session): boolean =>
  pty !== undefined && kind !== 'subsystem';

/** A command's stdout may be a file, while some terminal apps show nothing but stdout. */
const screenOf = (session: Session): Writable =>
  session.pty && session.kind === 'shell' ? session : session.stderr;

/** Resolves once it has been sent or never will be, so that the two streams keep their order. */
export function show(session: Session, text: string, stream = screenOf(session)): Promise<void> {
  if (text === '' || !stream.writable) return Promise.resolve();
  return new Promise((resolve) => stream.write(text, () => session.channel.afterSent(resolve)));
}

/**
 * Resolves to false if the input ended first. It reads byte by byte, so whatever was typed after
 * the last key stays in the session.
 */
export async function converse(
  session: Session,
  view: View,
  signal: AbortSignal = new AbortController().signal,
): Promise<boolean> {
  const decoder = new KeyDecoder();
  let news = Promise.resolve();
  let stir = () => {};
  const onEvent = () => stir();
  for (const event of EVENTS) session.on(event, onEvent);
  try {
    for (;;) {
      await unlessAborted(Promise.all([show(session, view.paint()), news]), signal);
      signal.throwIfAborted();
      news = new Promise((resolve) => {
        stir = resolve;
      });
      const outcome = takeKeys(session, decoder, view);
      if (outcome === 'done') return true;
      if (outcome === 'more') news = nextTurn();
      else if (session.readableEnded || session.destroyed) return false;
    }
  } finally {
    for (const event of EVENTS) session.off(event, onEvent);
  }
}

function takeKeys(session: Session, decoder: KeyDecoder, view: View): 'done' | 'more' | 'dry' {
  for (let count = 0; count < BYTES_PER_TURN; count++) {
    const byte: Buffer | string | null = session.read(1);
    if (byte === null) return 'dry';
    if (afterReturn.delete(session) && String(byte) === '\n') continue;
    if (!decoder.decode(byte).some((key) => view.press(key))) continue;
    if (String(byte) === '\r') dropLineFeed(session);
    return 'done';
  }
  return 'more';
}

function dropLineFeed(session: Session): void {
  const next: Buffer | string | null = session.read(1);
  if (next === null) afterReturn.add(session);
  else if (String(next) !== '\n') session.unshift(next);
}
