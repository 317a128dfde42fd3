// Checks the credentials that only routes have: foreign hashes, and the webhook.
import { createHash } from 'node:crypto';
// Not on first use: an import that fails, as without a free descriptor, fails for good.
import { verify } from '@node-rs/bcrypt';
import { z } from 'zod';
import type { Ask } from '../../protocol/auth/authenticator.ts';
import { messageOf } from '../../protocol/errors.ts';
import type { PublicKey } from '../../protocol/keys/public-key.ts';
import type { ServerConnection } from '../../server/connection.ts';
import type { Account } from '../accounts/account.ts';
import type { Log } from '../log.ts';
import type { PasswordChecks } from '../login/password-checks.ts';
import { Secret } from '../secret.ts';
import type { AuthMethod, PasswordMethod, WebhookMethod } from './route-auth.ts';
import type { WebhookAnswer, Webhooks } from './webhook.ts';

export interface RouteLoginHost {
  passwords: PasswordChecks;
  webhooks: Webhooks;
  noisyLog: Log;
}

const MAX_ROUNDS = 10;
const [ALLOWED, CHALLENGE] = [200, 202];

const shortText = z.string().max(1024);
const challenge = z.object({
  name: shortText.nullish(),
  instruction: z.string().max(8192).nullish(),
  questions: z.array(shortText).max(16).nullish(),
  echos: z.array(z.boolean()).nullish(),
});

const methodsOf = ({ route, problem }: Account): AuthMethod[] =>
  route && !problem ? route.auth.reveal() : [];
const webhooksOf = (account: Account) =>
  methodsOf(account).filter((method) => 'externalAuth' in method);
const camelCase = (name: string) =>
  name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** For one connection. Whatever goes wrong with a webhook is a no. */
export class RouteLogin {
  readonly #host: RouteLoginHost;
  readonly #connection: ServerConnection;
  /** A key is asked about when it is offered, and again when it has signed. */
  #lastKey: { account: Account; key: PublicKey; isAllowed: boolean } | undefined;

  constructor(host: RouteLoginHost, connection: ServerConnection) {
    this.#host = host;
    this.#connection = connection;
  }

  async takesPassword(account: Account, password: string): Promise<boolean> {
    if (password === '') return false;
    for (const method of methodsOf(account))
      if (method.type === 'password' && (await this.#matches(method, password))) return true;
    return this.#anyAllows(account, 'password', { password });
  }

  async takesKey(account: Account, key: PublicKey): Promise<boolean> {
    if (this.#lastKey?.account !== account || !this.#lastKey.key.equals(key)) {
      this.#lastKey = {
        account,
        key,
        isAllowed: await this.#anyAllows(account, 'public_key', { public_key: String(key) }),
      };
    }
    return this.#lastKey.isAllowed;
  }

  /** `untried` if no question was put, so that the user has got nothing wrong. */
  async interview(account: Account, ask: Ask): Promise<'allowed' | 'denied' | 'untried'> {
    const sessionId = this.#connection.transport.kex.sessionId?.toString('hex');
    let hasAsked = false;
    for (const method of webhooksOf(account)) {
      let answers: string[] | undefined;
      for (let round = 0; round < MAX_ROUNDS; round++) {
        const fields = { session_id: sessionId, challenge_round: round, answers };
        const answer = await this.#post(account, method, 'keyboard_interactive', fields);
        if (answer?.status === ALLOWED) return 'allowed';
        const { data } = challenge.safeParse(answer?.status === CHALLENGE && answer.body);
        if (!data || round === MAX_ROUNDS - 1) break;
        const prompts = (data.questions ?? []).map((text, index) => ({
          text,
          echo: data.echos?.[index] ?? false,
        }));
        hasAsked = true;
        answers = await ask({
          name: data.name ?? '',
          instruction: data.instruction ?? '',
          prompts,
        });
      }
    }
    return hasAsked ? 'denied' : 'untried';
  }

  async #matches(
    { password, passwordHash: hash, hashType }: PasswordMethod,
    attempt: string,
  ): Promise<boolean> {
    if (!hash) return new Secret(password ?? '').equals(attempt);
    if (hashType === 'sha256')
      return new Secret(hash.toLowerCase()).equals(
        createHash('sha256').update(attempt).digest('hex'),
      );
    const { group, signal, rank } = this.#connection;
    const check = () => verify(attempt, hash).catch(() => false);
    return this.#host.passwords.run(group, signal, check, rank);
  }

  async #anyAllows(account: Account, type: string, fields: object): Promise<boolean> {
    for (const method of webhooksOf(account)) {
      if (method.type === 'keyboard_interactive') continue;
      if ((await this.#post(account, method, type, fields))?.status === ALLOWED) return true;
    }
    return false;
  }

  async #post(
    { username }: Account,
    method: WebhookMethod,
    type: string,
    fields: object,
  ): Promise<WebhookAnswer | undefined> {
    const { webhooks, noisyLog } = this.#host;
    const { transport, signal } = this.#connection;
    const spell = method.type === 'externalAuth' ? camelCase : String;
    const entries = Object.entries({ username, auth_type: spell(type), ...fields });
    const body = Object.fromEntries(entries.map(([name, value]) => [spell(name), value]));
    try {
      const answer = await webhooks.post(method.externalAuth, body, transport.peerGroup, signal);
      if (answer.status === CHALLENGE) challenge.parse(answer.body);
      if (![ALLOWED, CHALLENGE, 401, 403].includes(answer.status))
        throw new Error(`HTTP ${answer.status}`);
      return answer;
    } catch (error) {
      const reason =
        error instanceof z.ZodError ? 'its answer is not a challenge' : messageOf(error);
      if (!signal.aborted) noisyLog.warn({ user: username, error: reason }, 'the webhook failed');
      return undefined;
    }
  }
}
