// One session of a menu: choose, log in onward, hand over.
import { once } from 'node:events';
import type { Channel, ChannelListener } from '../../protocol/channels/channel.ts';
import type { Multiplexer } from '../../protocol/channels/multiplexer.ts';
import { NO_DATA } from '../../protocol/channels/requests.ts';
import { ChannelOpenError, messageOf } from '../../protocol/errors.ts';
import { OpenFailure } from '../../protocol/messages.ts';
import { afterDelay } from '../../protocol/scheduling/deadline.ts';
import { hasTerminal, show } from '../../server/api/prompts/converse.ts';
import type { Session } from '../../server/api/session.ts';
import { SessionRequests } from '../../server/api/session-setup.ts';
import { UpstreamError } from '../upstream.ts';
import { handOver, ONWARD_FAILURE } from './hand-over.ts';
import { GaveUp, OnwardLogin } from './onward-login.ts';
import { passAgent } from './pass-agent.ts';
import type { MenuPlan } from './plan.ts';
import { endpointOf, labelOf, type Remote } from './remote.ts';
import { showMenu } from './show-menu.ts';

const CTRL_C = 3;
const NO_CHOICE = 1;

export class MenuSession {
  readonly session: Session;
  readonly listener: ChannelListener;
  readonly #plan: MenuPlan;
  readonly #multiplexer: Multiplexer;
  /** Ends the onward connection, at whatever stage. */
  readonly #ending = new AbortController();
  readonly #signals = new Set<string>();
  #isConnecting = false;
  #hasInputEnded = false;

  constructor(channel: Channel, multiplexer: Multiplexer, plan: MenuPlan) {
    const { context, options, touch, report } = plan;
    const handler = () => this.#serve();
    const owner = { context, options, touch, report, multiplexer, handler, anySubsystem: handler };
    const { session } = new SessionRequests(channel, owner);
    this.session = session;
    this.#plan = plan;
    this.#multiplexer = multiplexer;
    this.listener = {
      ...session.listener,
      data: (chunks, stream) => {
        // A raw terminal sends the key to us, so a user could not otherwise leave a slow dial.
        if (this.#isConnecting && session.pty && chunks.some((chunk) => chunk.includes(CTRL_C)))
          this.#ending.abort(new GaveUp());
        return session.listener.data(chunks, stream);
      },
      end: () => {
        this.#hasInputEnded = true;
        session.listener.end?.();
      },
    };
    session.on('signal', (name) => this.#signals.add(name));
    session.signal.addEventListener('abort', () => this.#ending.abort(new GaveUp()));
  }

  async #serve(): Promise<void> {
    const { session } = this;
    const plan = this.#plan;
    const remotes = await plan.remotes();
    const remote = await this.#choose(remotes);
    if (!remote) return session.exit(NO_CHOICE);
    if (plan.allows && !(await plan.allows(remote))) return this.#fail(notAllowed(remote));
    const user =
      remote.username ?? (plan.username ? await plan.username(session, remote) : session.user);
    if (!user) return session.exit(NO_CHOICE);
    if (remotes.length > 1 && hasTerminal(session))
      await show(session, `Connecting to ${labelOf(remote)}\n`);
    try {
      this.#isConnecting = true;
      await this.#connect(remote, user);
    } catch (error) {
      this.#ending.abort(error);
      if (error instanceof GaveUp) return this.#fail(error.message, NO_CHOICE);
      if (!(error instanceof UpstreamError)) throw error;
      if (isProhibition(error.cause)) return this.#fail(notAllowed(remote));
      plan.onFault(error);
      return this.#fail(explain(error, remote, session));
    }
    // Returning would end the session, which is now the remote's to end.
    if (!session.signal.aborted) await once(session.signal, 'abort');
  }

  async #choose(remotes: readonly Remote[]): Promise<Remote | undefined> {
    const { session } = this;
    const { menu = showMenu, notice } = this.#plan;
    if (remotes.length > 1) return menu(session, remotes);
    if (notice && hasTerminal(session)) await this.#tell(notice);
    if (remotes.length === 0) await this.#tell('There is no host that you may connect to.');
    return remotes[0];
  }

  async #connect(remote: Remote, user: string): Promise<void> {
    const { session } = this;
    const plan = this.#plan;
    const { inbound, outbound } = this.#multiplexer;
    const passesAgent = remote.forwardAgent === true && session.agentRequested;
    const { multiplexer } = await new OnwardLogin(plan, session, remote, user, this.#ending).run({
      channel: (incoming) => passAgent(incoming, passesAgent ? this.#multiplexer : undefined),
      isDelivering: () => outbound.isBusy,
    });

    const failure = (cause: unknown) =>
      new UpstreamError({ ...endpointOf(remote), user, hostKey: plan.hostKey }, cause);
    const cancelDeadline = afterDelay(plan.timeout || Infinity, () =>
      this.#ending.abort(failure(new Error('no session was opened in time'))),
    );
    const attach = (upstream: Channel) =>
      handOver({
        session,
        upstream,
        label: labelOf(remote),
        passesAgent,
        signals: this.#signals,
        hasInputEnded: () => this.#hasInputEnded,
        // Else requests would carry bytes past a quota.
        meter: (from, bytes) => (from === 'client' ? inbound : outbound).throttle.spend(bytes),
        tap: plan.tap?.(remote, { client: session.channel, upstream }),
      });
    try {
      await multiplexer.open('session', NO_DATA, attach);
    } catch (error) {
      this.#ending.signal.throwIfAborted();
      throw failure(error instanceof ChannelOpenError ? new NoSession(messageOf(error)) : error);
    } finally {
      cancelDeadline();
    }
  }

  #tell(line: string): Promise<void> {
    return show(this.session, line && `${line}\n`, this.session.stderr);
  }

  async #fail(line: string, status = ONWARD_FAILURE): Promise<void> {
    await this.#tell(line);
    await this.session.exit(status);
  }
}

/** The remote took the login, and then would not open a session. */
class NoSession extends Error {}

const isProhibition = (error: unknown) =>
  error instanceof ChannelOpenError && error.reason === OpenFailure.Prohibited;

const notAllowed = (remote: Remote) => `You may not connect to ${labelOf(remote)}.`;

function explain({ fault, cause }: UpstreamError, remote: Remote, session: Session): string {
  const label = labelOf(remote);
  if (cause instanceof NoSession) return `${label} refused the session.`;
  if (fault === 'unreachable') return `${label} is unreachable.`;
  if (fault === 'host_key')
    return `${label} shows another host key than expected, so it is not trusted.`;
  const untried = [
    ...(session.agentRequested ? [] : ['ssh -A offers it your agent']),
    ...(hasTerminal(session) ? [] : ['ssh -t lets it ask for a password']),
  ];
  return `${label} refused the login.${untried.length > 0 ? ` (${untried.join('; ')}.)` : ''}`;
}
