// Logs in to a remote as the user would: with their agent, and else with what they type.
import { signersOfAgent } from '../../client/agent.ts';
import type { Login } from '../../client/log-in.ts';
import type { Challenge } from '../../protocol/auth/authenticator.ts';
import { AuthenticationError } from '../../protocol/auth/client-auth.ts';
import type { ConnectionHandlers } from '../../protocol/channels/multiplexer.ts';
import { AGENT_CHANNEL } from '../../protocol/channels/session-requests.ts';
import { TimeoutError } from '../../protocol/errors.ts';
import type { Signer } from '../../protocol/keys/private-key.ts';
import { afterDelay } from '../../protocol/scheduling/deadline.ts';
import { unlessAborted } from '../../protocol/scheduling/giving-up.ts';
import { hasTerminal, show } from '../../server/api/prompts/converse.ts';
import { promptChallenge, promptHidden } from '../../server/api/prompts/prompts.ts';
import { inert, inertLines } from '../../server/api/prompts/screen-text.ts';
import type { Session } from '../../server/api/session.ts';
import { logInUpstream, type Upstream, UpstreamError } from '../upstream.ts';
import type { MenuPlan } from './plan.ts';
import { endpointOf, labelOf, type Remote } from './remote.ts';

/** The user has pressed Ctrl-C, or has not answered. */
export class GaveUp extends Error {
  override name = 'GaveUp';
}

/** As often as ssh asks for a password. */
const MAX_ANSWERED_TRIES = 3;
/** For an answer or a touch, while a connection waits. sshd itself waits no longer. */
const USER_PATIENCE_MS = 120_000;
/** No server has the patience for more. */
const MAX_AGENT_KEYS = 64;

export class OnwardLogin {
  readonly #plan: MenuPlan;
  readonly #session: Session;
  readonly #remote: Remote;
  readonly #upstream: Upstream;
  readonly #who: string;
  /** Aborting it gives up, or later ends the connection. */
  readonly #ending: AbortController;
  /** The agent's keys that the remote has asked for a signature of. */
  readonly #wanted = new Set<Signer>();
  #cancelDeadline = () => {};
  #wasChallenged = false;
  #hasShownBanner = false;

  constructor(
    plan: MenuPlan,
    session: Session,
    remote: Remote,
    user: string,
    ending: AbortController,
  ) {
    this.#plan = plan;
    this.#session = session;
    this.#remote = remote;
    this.#ending = ending;
    this.#who = `${inert(user)}@${labelOf(remote)}`;
    this.#upstream = {
      ...endpointOf(remote),
      user,
      hostKey: remote.hostKey ?? plan.hostKey,
      insecureLegacyAlgorithms: plan.options.insecureLegacyAlgorithms,
      // The clock is ours, since it must stop while the user types.
      timeout: 0,
    };
  }

  /**
   * Rejects with `UpstreamError` or `GaveUp`. A password is asked for only once the remote has shown
   * the right key and has said that it takes one, and is then sent on a new connection.
   */
  async run(handlers: ConnectionHandlers): Promise<Login> {
    try {
      let keys = await this.#agentKeys();
      let password: string | undefined;
      for (let answered = 0; ; ) {
        const outcome = await this.#attempt(keys, password, handlers);
        if (!(outcome instanceof UpstreamError)) return outcome;
        const wasWrong = password !== undefined || this.#wasChallenged;
        if (wasWrong) answered++;
        const way = answered < MAX_ANSWERED_TRIES && this.#wayOn(outcome, keys);
        if (!way) throw outcome;
        if (wasWrong) await show(this.#session, 'Permission denied, please try again.\n');
        keys = [...this.#wanted];
        password = way === 'password' ? await this.#askPassword() : undefined;
      }
    } finally {
      this.#cancelDeadline();
    }
  }

  /** What another connection might succeed with. */
  #wayOn({ fault, cause }: UpstreamError, keys: readonly Signer[]): 'password' | 'again' | false {
    if (fault !== 'refused' || !hasTerminal(this.#session)) return false;
    // Thrown out: an agent with many keys has used up the tries before any prompt.
    if (!(cause instanceof AuthenticationError)) return keys.length > this.#wanted.size && 'again';
    if (cause.methods.includes('password')) return 'password';
    return this.#wasChallenged && cause.methods.includes('keyboard-interactive') && 'again';
  }

  async #agentKeys(): Promise<Signer[]> {
    if (!this.#session.agentRequested) return [];
    const { signal } = this.#ending;
    const open = () => this.#plan.context.openChannel(AGENT_CHANNEL);
    // Without the agent there are still the prompts.
    const keys = await this.#waitForUser(signersOfAgent(open, signal)).catch(() => []);
    signal.throwIfAborted();
    return keys.slice(0, MAX_AGENT_KEYS);
  }

  async #attempt(
    keys: readonly Signer[],
    password: string | undefined,
    handlers: ConnectionHandlers,
  ): Promise<Login | UpstreamError> {
    const over = new AbortController();
    const options = {
      ...this.#upstream,
      keys: keys.map((key) => this.#watched(key)),
      password,
      keyboardInteractive: hasTerminal(this.#session)
        ? (challenge: Challenge) => this.#answer(challenge, over.signal)
        : undefined,
      onBanner: (text: string) => this.#showBanner(text),
    };
    const dial = (_: unknown, signal: AbortSignal) => this.#plan.dial(this.#remote, signal);
    this.#wasChallenged = false;
    this.#waitForRemote();
    try {
      return await logInUpstream(options, { handlers, dial }, this.#ending.signal);
    } catch (error) {
      if (error instanceof UpstreamError) return error;
      throw error;
    } finally {
      // A prompt must not outlive the connection that asked.
      over.abort();
    }
  }

  #watched(key: Signer): Signer {
    return {
      ...key,
      sign: (algorithm, data) => {
        this.#wanted.add(key);
        return this.#waitForUser(key.sign(algorithm, data));
      },
    };
  }

  async #answer(challenge: Challenge, signal: AbortSignal): Promise<string[]> {
    // So that a remote cannot pass its questions off as the gateway's, or another host's.
    const prompts = challenge.prompts.map((one) => ({
      ...one,
      text: `(${this.#who}) ${one.text}`,
    }));
    const asking = promptChallenge(this.#session, { ...challenge, prompts }, { signal });
    if (prompts.length === 0) return (await asking) ?? [];
    this.#wasChallenged = true;
    return (await this.#waitForUser(asking)) ?? this.#giveUp();
  }

  async #askPassword(): Promise<string> {
    const { signal } = this.#ending;
    const asking = promptHidden(this.#session, `${this.#who}'s password: `, { signal });
    return (await this.#waitForUser(asking)) ?? this.#giveUp();
  }

  /** On the stream of the prompts, since ssh keeps no order between stdout and stderr. */
  #showBanner(text: string): void {
    if (!this.#hasShownBanner) void show(this.#session, `${inertLines(text.trimEnd())}\n`);
    this.#hasShownBanner = true;
  }

  #giveUp(): never {
    this.#ending.abort(new GaveUp());
    throw this.#ending.signal.reason;
  }

  async #waitForUser<Answer>(answer: Answer | Promise<Answer>): Promise<Answer> {
    const cancel = this.#setDeadline(USER_PATIENCE_MS, () => new GaveUp('No answer came in time.'));
    try {
      return await unlessAborted(answer, this.#ending.signal);
    } finally {
      if (this.#cancelDeadline === cancel && !this.#ending.signal.aborted) this.#waitForRemote();
    }
  }

  #waitForRemote(): void {
    const { timeout } = this.#plan;
    const silence = () => new TimeoutError(`no answer within ${timeout} ms`);
    this.#setDeadline(timeout || Infinity, () => new UpstreamError(this.#upstream, silence()));
  }

  #setDeadline(delay: number, reason: () => Error): () => void {
    this.#cancelDeadline();
    this.#cancelDeadline = afterDelay(delay, () => this.#ending.abort(reason()));
    return this.#cancelDeadline;
  }
}
