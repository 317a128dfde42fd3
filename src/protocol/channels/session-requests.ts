// The requests of a session channel (RFC 4254 §6), for both roles.
import { Reader } from '../wire/reader.ts';
import { Writer } from '../wire/writer.ts';

export const AGENT_REQUEST = 'auth-agent-req@openssh.com';
export const AGENT_CHANNEL = 'auth-agent@openssh.com';

/** Whether a request is one of those that start a session's program (RFC 4254 §6.5). */
export const isStart = (name: string): name is 'shell' | 'exec' | 'subsystem' =>
  name === 'shell' || name === 'exec' || name === 'subsystem';

/** The size of a terminal. */
export interface WindowSize {
  columns: number;
  rows: number;
}

/** A client's terminal. */
export interface Pty extends WindowSize {
  /** The value of `TERM`. */
  term: string;
  /** Terminal modes by their numbers in RFC 4254 §8. */
  modes: ReadonlyMap<number, number>;
}

/** The signals of RFC 4254 §6.10, which are all that a client can send. */
export const SIGNALS = [
  'SIGABRT',
  'SIGALRM',
  'SIGFPE',
  'SIGHUP',
  'SIGILL',
  'SIGINT',
  'SIGKILL',
  'SIGPIPE',
  'SIGQUIT',
  'SIGSEGV',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
] as const;

/** A signal that SSH has a name for. */
export type Signal = (typeof SIGNALS)[number];

const END_OF_MODES = 0;
/** From here on a mode's argument has no defined size, so reading stops. */
const FIRST_UNDEFINED_MODE = 160;
/** A terminal holds its size in 16 bits. */
const MAX_DIMENSION = 0xffff;

export const encodeText = (text: string): Buffer => new Writer().string(text).build();

export function decodeText(data: Buffer): string {
  const reader = new Reader(data);
  const text = reader.text();
  reader.end();
  return text;
}

export const encodeWindowSize = ({ columns, rows }: WindowSize): Buffer =>
  new Writer().uint32(columns).uint32(rows).uint32(0).uint32(0).build();

export function readWindowSize(reader: Reader): WindowSize {
  const [columns, rows] = [reader.uint32(), reader.uint32()];
  reader.bytes(8); // The size in pixels.
  return { columns: Math.min(columns, MAX_DIMENSION), rows: Math.min(rows, MAX_DIMENSION) };
}

export function encodePty(pty: Pty): Buffer {
  const modes = new Writer();
  for (const [mode, value] of pty.modes) modes.byte(mode).uint32(value);
  return new Writer()
    .string(pty.term)
    .bytes(encodeWindowSize(pty))
    .string(modes.byte(END_OF_MODES).build())
    .build();
}

export function decodePty(data: Buffer): Pty {
  const reader = new Reader(data);
  const [term, size, list] = [reader.text(), readWindowSize(reader), new Reader(reader.string())];
  const modes = new Map<number, number>();
  while (list.remaining > 0) {
    const mode = list.byte();
    if (mode === END_OF_MODES || mode >= FIRST_UNDEFINED_MODE) break;
    modes.set(mode, list.uint32());
  }
  return { term, ...size, modes };
}

/** On the wire a signal has no `SIG`. */
export const encodeSignal = (signal: string): Buffer => encodeText(signal.replace(/^SIG/, ''));

/** The name and the data of the request that reports how a command ended. */
export function encodeExit(status: number | string): [name: string, data: Buffer] {
  if (typeof status === 'number') return ['exit-status', new Writer().uint32(status).build()];
  return [
    'exit-signal',
    new Writer().bytes(encodeSignal(status)).boolean(false).string('').string('').build(),
  ];
}
