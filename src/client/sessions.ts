import type { Readable } from 'node:stream';
import { openAs } from '../protocol/channels/custom-handlers.ts';
import type { Multiplexer } from '../protocol/channels/multiplexer.ts';
import { NO_DATA } from '../protocol/channels/requests.ts';
import {
  AGENT_REQUEST,
  encodePty,
  encodeText,
  type Pty,
} from '../protocol/channels/session-requests.ts';
import { RefusedError } from '../protocol/errors.ts';
import { unlessAborted } from '../protocol/scheduling/giving-up.ts';
import { checkText } from './check-input.ts';
import { type ExitStatus, RemoteProcess } from './remote-process.ts';

/** How a shell, command or subsystem is started. */
export interface SessionOptions {
  /** Servers drop the ones that they do not accept, in silence. Default: none. */
  env?: Readonly<Record<string, string>>;
  /** A terminal, by default `xterm-256color` at 80 by 24. Default: one for `shell`, else none. */
  pty?: boolean | Partial<Pty>;
  /** Lets the server use the connection's `agent` while this runs. Default: false. */
  forwardAgent?: boolean;
  /** Aborting it closes the channel with its reason. The command may run on: see `kill`. Default: none. */
  signal?: AbortSignal;
}

/** The options of `Client.run`. */
export interface CollectOptions extends SessionOptions {
  /** Its whole stdin. Default: empty. */
  input?: string | Buffer;
  /** More output than this, in bytes, is an error. Default: 16 MiB. */
  maxOutput?: number;
}

/** What `Client.run` resolves to. Output is read as UTF-8; use `exec` for bytes. */
export interface RunResult extends ExitStatus {
  /** On a terminal, this has its errors too. */
  stdout: string;
  /** Empty on a terminal. */
  stderr: string;
}

const DEFAULT_MAX_OUTPUT = 16 * 1024 * 1024;

/** What a session needs of its client. */
export interface SessionHost {
  multiplexer: Multiplexer;
  /** Aborts when the connection ends. */
  signal: AbortSignal;
  /** Told of a session that may use the agent. */
  onAgent(session: RemoteProcess): void;
}

/** Not a spread, as `process.stdout.columns` is undefined where there is no terminal. */
function withDefaults({
  term = 'xterm-256color',
  columns = 80,
  rows = 24,
  modes = new Map(),
}: Partial<Pty>): Pty {
  checkText('term', term);
  return { term, columns, rows, modes };
}

/** Node's `addAbortSignal` lets go once both directions have ended, when the command may still run. */
function closeOnAbort(session: RemoteProcess, signal: AbortSignal): void {
  const abort = () => session.fail(signal.reason);
  if (signal.aborted) return void process.nextTick(abort);
  signal.addEventListener('abort', abort);
  session.signal.addEventListener('abort', () => signal.removeEventListener('abort', abort));
}

/** Opens a session, and starts a shell, command or subsystem in it. */
export async function startSession(
  host: SessionHost,
  [kind, argument]: [kind: 'shell'] | [kind: 'exec' | 'subsystem', argument: string],
  { env = {}, pty = kind === 'shell', forwardAgent, signal }: SessionOptions,
): Promise<RemoteProcess> {
  signal?.throwIfAborted();
  if (kind !== 'shell') checkText(kind === 'exec' ? 'the command' : 'the subsystem', argument);
  for (const [name, value] of Object.entries(env)) {
    checkText('a name in env', name);
    checkText(`env.${name}`, value);
  }
  const opening = openAs(host.multiplexer, 'session', NO_DATA, (channel) => {
    const opened = new RemoteProcess(channel, host.signal);
    if (signal) closeOnAbort(opened, signal);
    return opened;
  });
  const session = await (signal ? unlessAborted(opening, signal) : opening);

  async function insist(what: string, name: string, data?: Buffer): Promise<void> {
    const answer = session.request(name, data);
    if (await (signal ? unlessAborted(answer, signal) : answer)) return;
    // Dropbear may close it if another command ends just then. A retry could run this one twice.
    const how = session.signal.aborted ? 'closed the session before accepting' : 'refused';
    throw session.errored ?? new RefusedError(`the server ${how} ${what}`);
  }

  try {
    if (forwardAgent) {
      host.onAgent(session);
      session.notify(AGENT_REQUEST);
    }
    if (pty)
      await insist('a terminal', 'pty-req', encodePty(withDefaults(pty === true ? {} : pty)));
    for (const variable of Object.entries(env))
      session.notify('env', Buffer.concat(variable.map(encodeText)));
    await insist(
      `the ${kind === 'exec' ? 'command' : kind}`,
      kind,
      argument === undefined ? undefined : encodeText(argument),
    );
    return session;
  } catch (error) {
    session.destroy();
    throw error;
  }
}

export async function collect(
  session: RemoteProcess,
  { input = '', maxOutput = DEFAULT_MAX_OUTPUT }: CollectOptions,
): Promise<RunResult> {
  let total = 0;
  async function read(stream: Readable): Promise<string> {
    const chunks: Buffer[] = [];
    for await (const chunk of stream) {
      total += chunk.length;
      if (total > maxOutput)
        throw new RangeError(`the command wrote more than maxOutput, ${maxOutput} bytes`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  }

  try {
    const [stdout, stderr, status] = await Promise.all([
      read(session.end(input)),
      read(session.stderr),
      session.exited,
    ]);
    return { ...status, stdout, stderr };
  } finally {
    session.destroy();
  }
}
