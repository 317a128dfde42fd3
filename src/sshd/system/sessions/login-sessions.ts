import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FINAL_DELIVERY_MS } from '../../../protocol/channels/limits.ts';
import { unlessAborted } from '../../../protocol/scheduling/giving-up.ts';
import type { Session } from '../../../server/api/session.ts';
import { sendsTargetFirst } from '../../../server/sftp/symlink-order.ts';
import { accountOf } from '../../server/context.ts';
import type { LaunchedProcess, Program, SessionPlan, SshdHandlers } from '../../server/handlers.ts';
import { loginOf } from '../login.ts';
import { isInternalSftp, parseSftpCommand } from '../sftp/command.ts';
import { environmentOf } from './environment.ts';
import { greeting, nologinNotice } from './greeting.ts';
import { type Joint, join } from './join.ts';
import { launchAsUser, launchSftp } from './launcher.ts';
import { whatRunsFirst } from './rc-files.ts';

/** What a daemon knows from its own start. */
export interface LoginSettings {
  /** Passed on as `TZ`. Default: none. */
  timeZone?: string | undefined;
  /** `-u`: for a host whose name is longer, utmp gets the address. Default: 256. */
  utmpHostLength?: number | undefined;
}

const NOLOGIN_STATUS = 254;
const CHANGE_PASSWORD: Program = { file: '/usr/bin/passwd', argv: ['passwd'] };

/**
 * Sessions as sshd runs them: the user's shell and environment, rc files, the message of the day,
 * `/etc/nologin` and `internal-sftp`. Default settings: none.
 */
export function loginSessions(
  settings: LoginSettings = {},
): Required<Pick<SshdHandlers, 'session'>> {
  return {
    async session(session, plan) {
      const starting = start(session, plan, settings);
      // A client may leave as soon as it hears of success, and its command must still run.
      plan.replyAfter(starting);
      try {
        const started = await starting;
        if (started) await serve(session, plan, started);
      } catch (error) {
        if (!session.signal.aborted) throw error;
      }
    },
  };
}

interface Started {
  launched: LaunchedProcess;
  /** Comes before the process's output. */
  notice?: string;
}

/** Nothing if the session has been refused. */
async function start(
  session: Session,
  plan: SessionPlan,
  settings: LoginSettings,
): Promise<Started | undefined> {
  const { ctx, command } = plan;
  const { pty } = session;
  const { hasExpiredPassword } = await loginOf(ctx);
  const refuse = async (notice: string, status = 1) => {
    session.stderr.write(notice);
    return void (await session.exit(status));
  };

  const closed = await nologinNotice(ctx);
  if (closed !== undefined) return refuse(closed, NOLOGIN_STATUS);
  let notice = '';
  if (hasExpiredPassword) {
    const warning = 'WARNING: Your password has expired.\n';
    if (!pty) return refuse(`${warning}Password change required but no TTY available.\n`);
    notice = `${warning}You must change your password now and login again!\n`;
  } else if (
    command !== undefined &&
    isInternalSftp(command) &&
    (plan.isSubsystem || plan.isForced)
  ) {
    if (!plan.isSubsystem) return refuse('This service allows sftp connections only.\n');
    const launched = await launchSftp(ctx, {
      ...parseSftpCommand(command, accountOf(ctx)),
      isTargetFirst: sendsTargetFirst(ctx),
    });
    return { launched };
  } else if (command === undefined) {
    notice = await greeting(ctx, { hasTerminal: pty !== undefined });
  }

  const [env, before] = await Promise.all([
    environmentOf(session, plan, settings.timeZone),
    hasExpiredPassword ? undefined : whatRunsFirst(plan),
  ]);
  // A terminal would be hung up at once. Anything else runs, as with sshd.
  if (session.signal.aborted && pty) return undefined;
  const launch = {
    ...(hasExpiredPassword ? CHANGE_PASSWORD : throughShell(plan)),
    env,
    pty,
    before,
  };
  const fits = ctx.remoteHost.length <= (settings.utmpHostLength ?? Infinity);
  const launched = await (ctx.handlers.processLauncher
    ? ctx.handlers.processLauncher(ctx, launch)
    : launchAsUser(ctx, launch, fits ? ctx.remoteHost : ctx.remoteAddress.host));
  return { launched, notice };
}

function throughShell({ ctx, command }: SessionPlan): Program {
  const { shell } = accountOf(ctx);
  // A leading dash makes it a login shell.
  const argv = command === undefined ? [`-${basename(shell)}`] : [basename(shell), '-c', command];
  return { file: shell, argv };
}

/** Lasts as long as the process, even if the channel does not, so that `MaxSessions` bounds processes. */
async function serve(session: Session, plan: SessionPlan, { launched, notice }: Started) {
  const { signal: connection } = plan.ctx;
  // With the connection we lose sight of the process, which may still be taking its input.
  const exited = new Promise<Awaited<LaunchedProcess['exited']>>((resolve, reject) => {
    launched.exited.then(resolve, (error) => connection.aborted || reject(error));
  });
  const ended = exited.catch(() => {});
  let joint: Joint | undefined;
  try {
    passRequests(session, plan, launched);
    if (notice && !session.signal.aborted) session.write(notice);
    joint = await join(session, launched);
    // A process may close its output and go on, and its client may be waiting for that end.
    const drained = joint.drained.then(() => session.end());
    const [status] = await unlessAborted(Promise.all([exited, drained]), session.signal);
    await session.exit(status);
  } catch (error) {
    if (!session.signal.aborted) throw error;
    const rest = Promise.race([joint?.deliverRest(), ended]);
    await unlessAborted(rest, connection).catch(() =>
      Promise.race([rest, sleep(FINAL_DELIVERY_MS, undefined, { ref: false })]),
    );
  } finally {
    joint?.close();
    launched.close();
  }
  await launched.exited.catch(() => {});
}

function passRequests(session: Session, plan: SessionPlan, launched: LaunchedProcess): void {
  // The window may have changed while the process was being started.
  if (session.pty) launched.resize?.(session.pty);
  session.on('resize', (size) => launched.resize?.(size));
  // Whoever forced the command did not mean the client to stop it halfway.
  if (!plan.isForced && !plan.isSubsystem) session.on('signal', (name) => launched.signal?.(name));
}
