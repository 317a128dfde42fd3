// What a caller may supply. Whatever is left out is not offered.
import type { Duplex, Readable, Writable } from 'node:stream';
import type { Ask, GssapiStep, HostClaim } from '../../protocol/auth/authenticator.ts';
import type { MaybePromise } from '../../protocol/channels/custom-handlers.ts';
import type { Pty, Signal, WindowSize } from '../../protocol/channels/session-requests.ts';
import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import type { Certificate } from '../../protocol/keys/certificate.ts';
import type { Signer } from '../../protocol/keys/private-key.ts';
import type { PublicKey } from '../../protocol/keys/public-key.ts';
import type { Session } from '../../server/api/session.ts';
import type { SshdOptions } from '../config/directives.ts';
import type { SshdContext } from './context.ts';
import type { Logger } from './log.ts';
import type { Restrictions } from './restrictions.ts';

/** A user, as the system knows them. */
export interface Account {
  /** It may differ from what the client sent, where a directory ignores case. */
  name: string;
  /** 0 falls under `PermitRootLogin`, and alone may listen on ports below 1024. */
  uid: number;
  /** The primary group. */
  gid: number;
  /** The names of all of the user's groups. */
  groups: readonly string[];
  /** For `%h`, and where relative paths start. */
  home: string;
  /** The login shell. */
  shell: string;
}

/** Only `true`, or an object with `restrictions`, lets a user in. Every one of them then holds. */
export type LoginResult = boolean | undefined | { restrictions: readonly Restrictions[] };

/** One GSSAPI security context, on the server's side. */
export interface GssapiContext {
  /** `gss_accept_sec_context`. Throwing refuses. */
  accept(token: Buffer): MaybePromise<GssapiStep>;
  /** `gss_verify_mic` */
  verifyMic(data: Buffer, mic: Buffer): MaybePromise<boolean>;
  /** Whether the proven principal may be this user. */
  authorize(): MaybePromise<LoginResult>;
}

/** What `x11-req` led to. */
export interface X11Display {
  /** For `DISPLAY`. */
  display: string;
  /** The same display, as `xauth` names it. */
  authorityName: string;
  /** Such as `MIT-MAGIC-COOKIE-1`. */
  protocol: string;
  /** In hexadecimal. */
  cookie: string;
}

/** What a session is to run, once the config has had its say. */
export interface SessionPlan {
  /** The same as `session.context`. */
  ctx: SshdContext;
  /** The client's, the forced one, or the subsystem's. Nothing for a shell. */
  command: string | undefined;
  /** Whether the client asked for a subsystem, even if a forced command runs in its place. */
  isSubsystem: boolean;
  /** By `ForceCommand`, a key or a certificate. */
  isForced: boolean;
  /** Set if X11 is forwarded. */
  x11: X11Display | undefined;
  /**
   * Keeps the client from hearing of its request's success until `work` settles or output is written.
   * Call it before the handler's first `await`. Default: the client hears at once.
   */
  replyAfter(work: Promise<unknown>): void;
}

/** A program and its arguments. */
export interface Program {
  /** An absolute path. */
  file: string;
  /** The first is the name that it sees as its own. */
  argv: readonly string[];
}

/** A process for a session. It runs as `ctx.account`, inside `ChrootDirectory`. */
export interface ProcessLaunch extends Program {
  /** All of its variables. A terminal adds `SSH_TTY`. */
  env: Readonly<Record<string, string>>;
  /** Set if it needs a terminal. */
  pty: Pty | undefined;
  /** Runs to its end first, with the same output and this input: an rc file, or `xauth`. */
  before: (Program & { input: string }) | undefined;
}

/** A process that runs. */
export interface LaunchedProcess {
  /** It is ended at the client's end of input. */
  stdin: Writable;
  /** The session lasts until this and `stderr` have ended. */
  stdout: Readable;
  /** A terminal has none. */
  stderr?: Readable | undefined;
  /** Its exit status, or the signal that ended it. It counts against `MaxSessions` until then. */
  exited: Promise<number | `SIG${string}`>;
  /** Default: ignored. */
  resize?(size: WindowSize): void;
  /** Default: ignored. */
  signal?(signal: Signal): void;
  /** The session is over. Called once. */
  close(): void;
}

/** Hands over a connection that a listener has accepted. */
export type Accept = (stream: Duplex, origin?: Endpoint) => void;

/** Something that listens for a user. */
export interface ForwardListener {
  /** Stops accepting. Connections that were accepted go on. */
  close(): void;
}

/** Binds one address. Rejects with the system's `code`. Port 0 is any free one. */
export type ListenOnPort = (
  ctx: SshdContext,
  bind: Endpoint,
  accept: Accept,
) => Promise<ForwardListener & { port: number }>;

/** A tun or tap device. */
export interface TunnelDevice {
  /** For `SSH_TUNNEL`. */
  name: string;
  /** Takes one IP packet or Ethernet frame. It may keep the buffer. */
  send(packet: Buffer): void;
  /** Called once. */
  close(): void;
}

/** What `ssh -w` asks for. */
export interface TunnelRequest {
  /** IP packets, or frames. */
  mode: 'point-to-point' | 'ethernet';
  /** The device's number. Nothing is any free one. */
  unit: number | undefined;
}

/**
 * The server applies the config's rules and limits, and leaves the rest to these. One that throws
 * refuses that one request, and the error is logged.
 */
export interface SshdHandlers {
  /** Default: `hostKeyFiles`. */
  hostKeys?(options: SshdOptions, log: Logger): MaybePromise<readonly Signer[]>;
  /** Default: nothing is logged. */
  logger?: Logger;

  /** For `UseDNS`: the client's name, if it leads back to its address. Default: asks in this process. */
  hostName?(ctx: SshdContext): MaybePromise<string | undefined>;
  /** Nothing for an unknown user. Default: every name is a user without groups, and `root` has uid 0. */
  findUser?(ctx: SshdContext, name: string): MaybePromise<Account | undefined>;
  /** Asked before any credential, if the allow and deny lists agree. Default: allows. */
  accessControl?(ctx: SshdContext, account: Account): MaybePromise<boolean>;
  /** So that time tells nothing, it is asked without `ctx.account` too. The answer is then ignored. */
  password?(ctx: SshdContext, password: string): MaybePromise<LoginResult>;
  /** May `ask` any number of times. Also asked without `ctx.account`. */
  keyboardInteractive?(ctx: SshdContext, ask: Ask): MaybePromise<LoginResult>;
  /** Whether this plain key would do. It may be asked before the client has signed. */
  publicKey?(ctx: SshdContext, key: PublicKey): MaybePromise<LoginResult>;
  /** Whether its authority and principals would do. Its signature, dates and options are checked. */
  certificate?(ctx: SshdContext, certificate: Certificate): MaybePromise<LoginResult>;
  /** The machine has proven that it holds the key. Whether both are trusted is yours to say. */
  hostbased?(ctx: SshdContext, claim: HostClaim): MaybePromise<LoginResult>;
  /** `mechanism` is a DER-encoded OID. Nothing if it is not supported. */
  gssapi?(ctx: SshdContext, mechanism: Buffer): MaybePromise<GssapiContext | undefined>;
  /** The last word, after every method has succeeded. Throw `LoginRefused` to tell the user why not. */
  admit?(ctx: SshdContext): MaybePromise<LoginResult>;

  /**
   * Serves shells, commands and the config's subsystems. Returning exits 0. The session counts against
   * `MaxSessions` until then, even if its channel has closed.
   */
  session?(session: Session, plan: SessionPlan): unknown;
  /** By name. They win over the config's, and lose to a forced command. */
  subsystems?: Readonly<Record<string, (session: Session, plan: SessionPlan) => unknown>>;
  /** For `loginSessions`. Default: `launchAsUser`. */
  processLauncher?(ctx: SshdContext, launch: ProcessLaunch): Promise<LaunchedProcess>;
  /** For `authorizedKeys`: the output of a command that exits 0. Default: `executeAsUser`. */
  commandExecutor?(ctx: SshdContext, argv: readonly string[], user: string): Promise<Buffer>;

  /** `ssh -L` and `ssh -R`. The host to connect to is as the client wrote it. */
  tcpForwarder?: {
    connect?(ctx: SshdContext, target: Endpoint): Promise<Duplex>;
    listen?: ListenOnPort;
  };
  /** For `systemForwarders`: connects to one IP address. Default: `dialAsUser`. */
  dialer?(ctx: SshdContext, target: Endpoint): Promise<Duplex>;
  /** The same for Unix sockets. */
  socketForwarder?: {
    connect?(ctx: SshdContext, path: string): Promise<Duplex>;
    listen?(ctx: SshdContext, path: string, accept: Accept): Promise<ForwardListener>;
  };
  /** Makes the socket for `SSH_AUTH_SOCK`, once for a connection. */
  agentForwarder?(ctx: SshdContext, accept: Accept): Promise<ForwardListener & { path: string }>;
  /** Binds a display's port. */
  x11Forwarder?: ListenOnPort;
  /** Opens a device. `receive` takes each packet that it reads, and does not keep the buffer. */
  tunnelForwarder?(
    ctx: SshdContext,
    request: TunnelRequest,
    receive: (packet: Buffer) => void,
  ): Promise<TunnelDevice>;

  /** Only handlers can enforce these. A config that uses one stops the start unless it is listed. */
  enforces?: readonly ('ChrootDirectory' | 'UsePAM')[];
}
