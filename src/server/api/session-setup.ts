import type { Channel } from '../../protocol/channels/channel.ts';
import { handlerFor } from '../../protocol/channels/custom-handlers.ts';
import type { Stream } from '../../protocol/channels/flow.ts';
import type { Multiplexer } from '../../protocol/channels/multiplexer.ts';
import type { IncomingRequest } from '../../protocol/channels/requests.ts';
import {
  AGENT_REQUEST,
  decodePty,
  decodeText,
  isStart,
  readWindowSize,
  SIGNALS,
} from '../../protocol/channels/session-requests.ts';
import { ProtocolError } from '../../protocol/errors.ts';
import type { Link } from '../../protocol/io/link.ts';
import { Reader } from '../../protocol/wire/reader.ts';
import { openAgentSocket } from './agent-socket.ts';
import type { Context } from './context.ts';
import type { ConnectionOptions, SessionHandler } from './options.ts';
import { Session, type SessionHost } from './session.ts';

export interface SessionOwner {
  readonly context: Context;
  readonly options: ConnectionOptions;
  readonly handler: SessionHandler | undefined;
  /** Serves every subsystem, in place of those of the options. */
  readonly anySubsystem?: SessionHandler;
  /** Describes the session and finds its handler, in place of all the above. Nothing refuses. */
  readonly route?: (
    session: Session,
    kind: Session['kind'],
    argument: string,
  ) => SessionHandler | undefined;
  /** Default: any that fits. */
  readonly acceptsVariable?: (name: string) => boolean;
  /** Decides on other requests before the start. Default: refuses. */
  readonly prepare?: (session: Session, request: IncomingRequest) => Promise<boolean>;
  /** Default: one for each session, for our own user. */
  readonly agentSocket?: () => Promise<string>;
  readonly multiplexer: Multiplexer;
  readonly onOutput?: SessionHost['onOutput'];
  /** For each connection to the agent's socket. It closes one that it refuses. */
  readonly admitAgentLink?: (link: Link) => boolean;
  /** Notes a request for the idle timeout. */
  touch(): void;
  report(error: unknown): void;
}

/** OpenSSH's limit, and room for any honest use. */
const MAX_VARIABLES = 128;
const MAX_ENVIRONMENT_BYTES = 128 * 1024;
/** Of requests that wait for a slow hook. */
const MAX_WAITING_BYTES = 1024 * 1024;

/** Answers the requests of one session channel (RFC 4254 §6), and starts its handler. */
export class SessionRequests implements SessionHost {
  readonly context: Context;
  readonly session: Session;
  readonly #owner: SessionOwner;
  #started = false;
  #environmentBytes = 0;
  #waitingBytes = 0;
  #agentSocket: Promise<string> | undefined;
  /** One at a time, so that a shell cannot start while its PTY is still being decided. */
  #last: Promise<void> = Promise.resolve();

  constructor(channel: Channel, owner: SessionOwner) {
    this.context = owner.context;
    this.#owner = owner;
    this.session = new Session(channel, this);
  }

  onRequest(request: IncomingRequest): void {
    if (!request.name.startsWith('keepalive@')) this.#owner.touch();
    const size = request.name.length + request.data.length;
    if (this.#waitingBytes + size > MAX_WAITING_BYTES) return request.reply(false);
    this.#waitingBytes += size;
    this.#last = this.#last.then(async () => {
      try {
        request.reply(!this.session.signal.aborted && (await this.#decide(request)));
      } catch (error) {
        request.reply(false);
        if (!(error instanceof ProtocolError)) this.session.fail(error);
      }
      this.#waitingBytes -= size;
    });
  }

  async agentSocket(): Promise<string> {
    if (!this.session.agentRequested) throw new Error('the client does not offer its agent');
    const { multiplexer, admitAgentLink, agentSocket } = this.#owner;
    this.#agentSocket ??=
      agentSocket?.() ?? openAgentSocket(multiplexer, this.session.signal, admitAgentLink);
    return this.#agentSocket;
  }

  onOutput(bytes: Buffer, stream: Stream): Promise<unknown> | undefined {
    return this.#owner.onOutput?.(bytes, stream);
  }

  report(error: unknown): void {
    this.#owner.report(error);
  }

  #decide(request: IncomingRequest): boolean | Promise<boolean> {
    const { name, data } = request;
    if (name === 'window-change') return this.#resize(data);
    if (name === 'signal') return this.#signal(`SIG${decodeText(data)}`);
    if (name === 'break') return this.session.emit('break', new Reader(data).uint32());
    if (this.#started) return false;
    if (name === 'env') return this.#setVariable(new Reader(data));
    if (name === 'pty-req') return this.#requestPty(data);
    if (name === AGENT_REQUEST) {
      this.session.setup.agentRequested = this.context.permissions.agentForwarding;
      return this.session.agentRequested;
    }
    if (isStart(name)) return this.#start(name, request);
    return this.#owner.prepare?.(this.session, request) ?? false;
  }

  #resize(data: Buffer): boolean {
    const { setup } = this.session;
    if (!setup.pty) return false;
    const size = readWindowSize(new Reader(data));
    setup.pty = { ...setup.pty, ...size };
    this.session.emit('resize', size);
    return true;
  }

  #signal(name: string): boolean {
    const signal = SIGNALS.find((known) => known === name);
    if (signal) this.session.receiveSignal(signal);
    return signal !== undefined;
  }

  #setVariable(reader: Reader): boolean {
    const { env } = this.session.setup;
    const bytes = this.#environmentBytes + reader.remaining;
    const [name, value] = [reader.text(), reader.text()];
    const fits = Object.keys(env).length < MAX_VARIABLES && bytes <= MAX_ENVIRONMENT_BYTES;
    // The one name that a forced command trusts to come from us.
    if (!fits || !/^[^=\0]+$/.test(name) || value.includes('\0') || name === 'SSH_ORIGINAL_COMMAND')
      return false;
    if (this.#owner.acceptsVariable?.(name) === false) return false;
    env[name] = value;
    this.#environmentBytes = bytes;
    return true;
  }

  async #requestPty(data: Buffer): Promise<boolean> {
    const { options, context } = this.#owner;
    const pty = decodePty(data);
    if (this.session.pty || !context.permissions.pty || pty.term.includes('\0')) return false;
    if (options.allowPty && (await options.allowPty(context, pty)) !== true) return false;
    this.session.setup.pty = pty;
    return true;
  }

  async #start(kind: Session['kind'], request: IncomingRequest): Promise<boolean> {
    const { session } = this;
    const { options, route } = this.#owner;
    const argument = kind === 'shell' ? '' : decodeText(request.data);
    if (argument.includes('\0')) return false;
    const handler = route ? route(session, kind, argument) : this.#route(kind, argument);
    if (!handler || (options.allowSession && (await options.allowSession(session)) !== true))
      return false;
    // A handler that started now would wait for an abort that has passed.
    if (session.signal.aborted) return false;
    this.#started = true;
    // Before the handler can write, since some clients want the answer first.
    request.reply(true);
    (async () => handler(session))().then(
      () => session.exit(0),
      (error) => session.fail(error),
    );
    return true;
  }

  #route(kind: Session['kind'], argument: string): SessionHandler | undefined {
    const { setup } = this.session;
    const { forceCommand } = this.context.permissions;
    if (forceCommand !== undefined) {
      if (kind === 'shell') delete setup.env.SSH_ORIGINAL_COMMAND;
      else setup.env.SSH_ORIGINAL_COMMAND = argument;
    }
    const forced =
      forceCommand === 'internal-sftp'
        ? (['subsystem', 'sftp'] as const)
        : (['exec', forceCommand] as const);
    const [actualKind, text = ''] = forceCommand === undefined ? [kind, argument] : forced;
    setup.kind = actualKind;
    setup.rawCommand = actualKind === 'exec' ? text : '';
    setup.subsystem = actualKind === 'subsystem' ? text : undefined;
    const { handler, anySubsystem, options } = this.#owner;
    return actualKind === 'subsystem'
      ? (anySubsystem ?? handlerFor(options.subsystems, text))
      : handler;
  }
}
