import { once } from 'node:events';
import { chmod, chown } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { dirname } from 'node:path';
import { codeOf } from '../protocol/errors.ts';
import { unlessAborted } from '../protocol/scheduling/giving-up.ts';
import type { Session } from '../server/api/session.ts';
import { Family } from './family.ts';
import { CANNOT_START, type Launch, type Launched, type SystemUser } from './launch.ts';
import { keepDescriptorsFromChildren } from './native/libc.ts';
import { launchWithPipes } from './pipes.ts';
import { acceptedVariables, shellWords } from './session-command.ts';
import { launchOnTerminal } from './terminal.ts';

/** What `runCommand` runs, and in what surroundings. */
export interface RunOptions {
  /** A program and its arguments, run without a shell. Default: the session's command, by `shell`. */
  command?: readonly string[];
  /** Runs as `SHELL -c COMMAND`, or by itself if there is no command. Default: `/bin/sh`. */
  shell?: string;
  /** Default: the server's working folder. */
  cwd?: string;
  /**
   * Added to `PATH`, `HOME`, `USER`, `LOGNAME`, `SHELL` and `SSH_…`; `undefined` removes one. The
   * server's own are never passed on. Default: none.
   */
  env?: Readonly<Record<string, string | undefined>>;
  /** The client's variables that are passed on, with `*` as a wildcard. Default: `LANG` and `LC_*`. */
  acceptEnv?: readonly string[];
}

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

/**
 * Runs a command for a session, as the server's own user: on a real PTY if the client asked for
 * one, else with pipes. Resize and signals go to it, and its exit status or signal comes back.
 * Afterwards, or when the client leaves, every process that it left in its session is ended.
 */
export function runCommand(session: Session, options: RunOptions = {}): Promise<void> {
  return runCommandAs(undefined, session, options);
}

/** @internal */
export async function runCommandAs(
  user: SystemUser | undefined,
  session: Session,
  options: RunOptions,
): Promise<void> {
  const launch = await launchFor(session, options, user);
  const { pty } = session;
  const start = () =>
    pty ? launchOnTerminal(session, pty, launch) : launchWithPipes(session, launch);
  return supervise(session, start, { takesSignals: true });
}

/** @internal */
export async function supervise(
  session: Session,
  start: () => Launched,
  { takesSignals }: { takesSignals: boolean },
): Promise<void> {
  if (session.signal.aborted) return;
  let launched: Launched | undefined;
  try {
    keepDescriptorsFromChildren();
    launched = start();
    await once(launched.child, 'spawn');
  } catch (error) {
    launched?.close();
    session.translateNewlines = true;
    session.report(error);
    session.stderr.write(
      `cannot start the command (${codeOf(error) ?? 'the server has the cause'})\n`,
    );
    return session.exit(CANNOT_START);
  }
  await seeToTheEnd(session, launched, takesSignals);
}

async function seeToTheEnd(
  session: Session,
  { child, drain, close }: Launched,
  takesSignals: boolean,
): Promise<void> {
  const family = new Family(child);
  if (takesSignals) session.on('signal', (signal) => family.signal(signal));
  try {
    await once(child, 'exit', { signal: session.signal });
    await unlessAborted(drain(), session.signal);
    void session.exit(child.signalCode ?? child.exitCode ?? CANNOT_START);
  } catch (error) {
    if (!session.signal.aborted) throw error;
  } finally {
    close();
    await family.hangUp();
  }
}

async function launchFor(
  session: Session,
  options: RunOptions,
  user: SystemUser | undefined,
): Promise<Launch> {
  const { shell = '/bin/sh', cwd = user?.home, acceptEnv } = options;
  const [file, ...args] = options.command ?? shellWords(session, shell);
  if (!file) throw new TypeError('command must name a program');

  const { remoteAddress: remote, localAddress: local } = session.context;
  const env = {
    PATH: DEFAULT_PATH,
    ...accountVariables(user),
    SHELL: shell,
    ...acceptedVariables(session, acceptEnv),
    SSH_CONNECTION: `${remote.host} ${remote.port} ${local.host} ${local.port}`,
    SSH_AUTH_SOCK: session.agentRequested ? await agentSocketFor(session, user) : undefined,
    ...options.env,
  };
  return { file, args, cwd, env, user };
}

/** The folder stays ours, so that the user cannot swap what we later remove. */
async function agentSocketFor(session: Session, user: SystemUser | undefined): Promise<string> {
  const path = await session.agentSocket();
  if (user) {
    await chown(path, user.uid, user.gid);
    await chmod(path, 0o600);
    await chmod(dirname(path), 0o711);
  }
  return path;
}

/** In a container, our user may have no entry. */
function accountVariables(user: SystemUser | undefined): Record<string, string> {
  if (user) return { USER: user.name, LOGNAME: user.name, HOME: user.home };
  try {
    const { username, homedir } = userInfo();
    return { USER: username, LOGNAME: username, HOME: homedir };
  } catch {
    return {};
  }
}
