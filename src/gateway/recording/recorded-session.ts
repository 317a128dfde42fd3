import type { Channel } from '../../protocol/channels/channel.ts';
import type { Stream } from '../../protocol/channels/flow.ts';
import { encodeExit, readWindowSize } from '../../protocol/channels/session-requests.ts';
import { totalLength } from '../../protocol/io/link.ts';
import { Reader } from '../../protocol/wire/reader.ts';
import type { Action } from '../../proxy/actions.ts';
import type { Side } from '../../proxy/relay-channel.ts';
import { auditEntry } from '../audit/entry.ts';
import type { Gateway } from '../gateway.ts';
import { EventEncoder, headerLine, type Subject, type Terminal } from './asciicast.ts';
import { FAULTS, RecordingFault } from './fault.ts';
import { MAX_EARLY_INPUT } from './limits.ts';
import type { Recording } from './recording.ts';

/** What `ssh` itself exits with when the fault is not the command's. */
const ENDED_STATUS = 255;

/** One session of an account that has `record`: decides whether it is recorded, and tells the user. */
export class RecordedSession {
  readonly #gateway: Gateway;
  readonly #subject: Omit<Subject, 'command'>;
  readonly #channels: Record<Side, Channel>;
  #stage: 'undecided' | 'recorded' | 'unrecorded' | 'ended' | 'closed' = 'undecided';
  #terminal: Terminal | undefined;
  #started: Action | undefined;
  /** Sent before a shell is asked for, also after a start that was refused. The shell gets it all the same. */
  #early: Buffer | 'too much' = Buffer.alloc(0);
  #file: { recording: Recording; events: EventEncoder } | undefined;

  constructor(
    gateway: Gateway,
    subject: Omit<Subject, 'command'>,
    channels: Record<Side, Channel>,
  ) {
    this.#gateway = gateway;
    this.#subject = subject;
    this.#channels = channels;
  }

  get id(): string | undefined {
    return this.#file?.recording.id;
  }

  /** A request of the client's, with its action if it starts something. False refuses it. */
  request(name: string, data: Buffer, starts: Action | undefined): boolean {
    if (name === 'pty-req' || name === 'window-change') this.#resize(name, new Reader(data));
    this.#started = starts ?? this.#started;
    // No file transfer asks for a shell, so leaving out the terminal does not get round it.
    const isWatched = this.#started && (this.#terminal || this.#started.kind === 'shell');
    if (isWatched && this.#stage === 'undecided') this.#begin();
    return this.#stage !== 'ended';
  }

  data(from: Side, chunks: readonly Buffer[], stream: Stream): Promise<void> | undefined {
    if (from === 'client' && !this.#subject.keystrokes) return undefined;
    if (from === 'client' && this.#stage === 'undecided') this.#keepEarly(chunks);
    if (this.#stage !== 'recorded') return undefined;
    return this.#add((events) => events.data(from === 'client' ? 'input' : stream, chunks));
  }

  close(): void {
    this.#stage = 'closed';
    this.#add((events) => events.end());
    this.#file?.recording.finish();
  }

  #resize(name: string, reader: Reader): void {
    const term = name === 'pty-req' ? reader.string().toString() : this.#terminal?.term;
    if (term === undefined) return;
    const size = readWindowSize(reader);
    this.#terminal = { term, ...size };
    this.#add((events) => events.resize(size));
  }

  #keepEarly(chunks: readonly Buffer[]): void {
    if (this.#early === 'too much') return;
    const fits = this.#early.length + totalLength(chunks) <= MAX_EARLY_INPUT;
    this.#early = fits ? Buffer.concat([this.#early, ...chunks]) : 'too much';
  }

  #begin(): void {
    const early = this.#early;
    if (early === 'too much') return this.#fail(new RecordingFault('overloaded'));
    const { username, keystrokes } = this.#subject;
    const header = headerLine({ ...this.#subject, command: this.#started?.detail }, this.#terminal);
    const recording = this.#gateway.recorder.begin(username, header, (fault) => this.#fail(fault));
    if (recording instanceof RecordingFault) return this.#fail(recording);
    this.#tell(
      keystrokes
        ? 'This session is recorded, with everything you type, passwords included.'
        : 'This session is recorded.',
    );
    this.#stage = 'recorded';
    this.#file = { recording, events: new EventEncoder(this.#terminal !== undefined) };
    this.#add((events) => events.data('input', [early]));
  }

  #add(lines: (events: EventEncoder) => string): Promise<void> | undefined {
    return this.#file?.recording.add(lines(this.#file.events));
  }

  #fail({ kind, message }: RecordingFault): void {
    const { recorder, journal, noisyLog } = this.#gateway;
    const { username, address } = this.#subject;
    const next = recorder.settings.onFailure === 'end' ? 'ended' : 'unrecorded';
    const outcome = this.#stage === 'closed' ? 'closed' : next;
    const details = { reason: FAULTS[kind], session: outcome, recording: this.id };
    noisyLog.error({ user: username, ...details, error: message }, 'a recording failed');
    journal.record(auditEntry('recording.failed', { username, address }, details));
    // In mid-session, the cursor may be anywhere.
    if (this.#stage === 'recorded') this.#tell('');
    this.#stage = outcome;
    if (outcome === 'unrecorded') this.#tell(`This session goes on unrecorded: ${FAULTS[kind]}.`);
    if (outcome !== 'ended') return;
    const { client, upstream } = this.#channels;
    this.#tell(`This session is ended, since it must be recorded: ${FAULTS[kind]}.`);
    client.notify(...encodeExit(ENDED_STATUS));
    client.close();
    upstream.close();
  }

  #tell(line: string): void {
    this.#channels.client.write(Buffer.from(line + (this.#terminal ? '\r\n' : '\n')), 'stderr');
  }
}
