// Turns a credential into an account. Every failure looks the same to the client.

import type { Container } from '../../containers/find.ts';
import {
  type Ask,
  type Authenticator,
  REJECT,
  type Verdict,
} from '../../protocol/auth/authenticator.ts';
import { DisconnectError } from '../../protocol/errors.ts';
import type { ShownKey } from '../../protocol/keys/certificate.ts';
import { satisfies } from '../../protocol/keys/security-key.ts';
import type { ServerConnection } from '../../server/connection.ts';
import { type Account, sameTerms } from '../accounts/account.ts';
import type { Directory } from '../accounts/directory.ts';
import { auditEntry } from '../audit/entry.ts';
import type { Journal } from '../audit/journal.ts';
import type { Statistics } from '../audit/statistics.ts';
import type { Log } from '../log.ts';
import { afterOtherKeys, canWaitForOtherKeys, claimOf } from '../menu/key-users.ts';
import type { ReverseNames } from '../reverse/names.ts';
import { visitorFor } from '../reverse/visitors.ts';
import { RouteLogin } from '../routes/route-login.ts';
import type { Webhooks } from '../routes/webhook.ts';
import { type Address, inNetwork, parseNetwork, parseSystemAddress } from '../rules/address.ts';
import { type KeyRestrictions, UNRESTRICTED } from '../rules/key-options.ts';
import type { Containers } from '../sessions/containers.ts';
import { LabelLogin } from '../sessions/label-login.ts';
import type { GatewaySettings } from '../settings.ts';
import type { Bans } from './bans.ts';
import { judgeKey, UNKNOWN_KEY } from './key-login.ts';
import type { PasswordChecks } from './password-checks.ts';
import { noteRefusal } from './refusals.ts';
import type { SecondFactor } from './second-factor.ts';
import { withoutProof } from './unsafe-login.ts';

export interface Identity {
  account: Account;
  restrictions: KeyRestrictions;
  /** Absent for a password. */
  key?: ShownKey;
  /** Set if a route's webhook was satisfied with the answers to its questions. */
  wasInterviewed?: boolean;
  /** The username that the client gave, if its key alone chose another account. */
  loginName?: string;
  /** Set if only a reverse host vouches for the key. The account is then in no directory. */
  isVisitor?: boolean;
  /** Set under `--unsafe`. */
  isUnproven?: boolean;
  /** The one that held the key. */
  container?: Container;
}

export interface Sources {
  settings: GatewaySettings;
  directory: Directory;
  passwords: PasswordChecks;
  webhooks: Webhooks;
  reverse: ReverseNames;
  containers: Containers;
  secondFactor: SecondFactor;
  bans: Bans;
  journal: Journal;
  statistics: Statistics;
  /** For what strangers can cause at will. */
  noisyLog: Log;
}

/** An identity, or for the log, why there is none. */
export type Finding = Identity | string;

export function authenticatorFor(
  connection: ServerConnection,
  sources: Sources,
): Authenticator<Identity> {
  const { directory, passwords, bans } = sources;
  const from = connection.remote.host;
  const address = parseSystemAddress(from);

  const routeLogin = new RouteLogin(sources, connection);
  const labels = new LabelLogin(sources, connection);
  let refusedOffer: Parameters<typeof fail> | undefined;

  /** `credential` only tells this attempt from others. */
  function fail(user: string, method: string, credential: string, reason: string): typeof REJECT {
    // A name that we do not know may be a password typed into the wrong box.
    const username = directory.get(user)?.username;
    sources.noisyLog.info({ user: username, from, method, reason }, 'login failed');
    sources.journal.record(
      auditEntry('login.failed', { username, address: from }, { method, reason }),
    );
    sources.statistics.logins.failed++;
    bans.noteFailure(from, JSON.stringify([user, method, credential]));
    return REJECT;
  }

  function verdict(
    user: string,
    method: string,
    credential: string,
    finding: Finding,
  ): Verdict<Identity> {
    refusedOffer = undefined;
    if (typeof finding === 'string') return fail(user, method, credential, finding);
    const secret = finding.account.totp_secret;
    if (!secret) return { outcome: 'accept', identity: finding };
    const keyboardInteractive = async (_: string, ask: Ask): Promise<Verdict<Identity>> => {
      const [answer = ''] = await ask({ prompts: [{ text: 'Verification code: ', echo: false }] });
      assertNotBanned();
      const fault = await sources.secondFactor.check(user, secret, answer).catch((error) => {
        noteRefusal(sources, finding, from, error);
        throw error;
      });
      return fault ? fail(user, 'totp', answer, fault) : { outcome: 'accept', identity: finding };
    };
    return { outcome: 'partial', next: { keyboardInteractive } };
  }

  /** Connections that came before the ban, and guesses that were queued by then, end here. */
  function assertNotBanned(): void {
    if (bans.isBanned(from))
      throw new DisconnectError('too many failed logins from your address; try again later');
  }

  // An agent offers keys until one fits, so a refused offer is news only if nothing follows it.
  connection.onClose(() => refusedOffer && fail(...refusedOffer));

  async function byPassword(user: string, attempt: string): Promise<Finding> {
    assertNotBanned();
    const checked = directory.get(user);
    const own = checked?.sso ? undefined : checked?.password;
    const right =
      (await passwords.check(own, attempt, connection.group, connection.signal, connection.rank)) ||
      (checked && (await routeLogin.takesPassword(checked, attempt)));
    assertNotBanned();
    if (!checked) return 'unknown user';
    return right ? proven(checked) : (checked.problem ?? 'wrong password');
  }

  /** For a check that took time. Hashing a script's plaintext replaces the account without changing it. */
  async function proven(checked: Account, how: Partial<Identity> = {}): Promise<Finding> {
    const account = directory.get(checked.username);
    const unchanged =
      account &&
      sameTerms(checked, account) &&
      (await passwords.same(checked.password, account.password));
    if (!unchanged) return 'the account changed during the login';
    return obstacle(account, address) ?? { account, restrictions: UNRESTRICTED, ...how };
  }

  const claim = (user: string, key: ShownKey) =>
    claimOf(sources.settings.keyUsers, directory, user, key);

  async function byKey(user: string, key: ShownKey): Promise<Finding> {
    assertNotBanned();
    const own = (await labels.byKey(user, key)) ?? (await byAccountKey(user, key));
    const finding = typeof own === 'string' ? own : (obstacle(own.account, address) ?? own);
    const isKnown = typeof finding !== 'string' && !claim(user, key).isGuest;
    return isKnown ? finding : (visitorFor(sources, user, key) ?? finding);
  }

  async function byAccountKey(user: string, key: ShownKey): Promise<Finding> {
    const { name, isGuest } = claim(user, key);
    const account = directory.get(name);
    const restrictions = judgeKey(account, key, sources.settings.trust, from, isGuest);
    if (account && restrictions === UNKNOWN_KEY && (await routeLogin.takesKey(account, key.key)))
      return proven(account, { key });
    // Where some keys log in under any name, it is not the name that is wrong.
    if (
      restrictions === 'unknown user' &&
      !key.certificate &&
      sources.settings.keyUsers.names.size > 0
    )
      return UNKNOWN_KEY;
    if (typeof restrictions === 'string') return restrictions;
    const loginName = name === user ? undefined : user;
    return account ? { account, restrictions, key, loginName } : 'unknown user';
  }

  async function keyboardInteractive(user: string, ask: Ask): Promise<Verdict<Identity>> {
    assertNotBanned();
    const account = directory.get(user);
    const given: string[] = [];
    const recording: Ask = async (challenge) => {
      const answers = await ask(challenge);
      assertNotBanned();
      given.push(...answers);
      return answers;
    };
    const outcome = account ? await routeLogin.interview(account, recording) : 'untried';
    if (!account || outcome === 'untried') return declineInterview(ask);
    const finding =
      outcome === 'allowed' ? await proven(account, { wasInterviewed: true }) : 'wrong answers';
    return verdict(user, 'keyboard-interactive', JSON.stringify(given), finding);
  }

  /**
   * OpenSSH gives the method up for good if it is asked nothing, and would then never send a TOTP
   * code. So it gets an empty round, and no second one on which to spend its tries.
   */
  async function declineInterview(ask: Ask): Promise<typeof REJECT> {
    if (connection.transport.peerVersion.includes('OpenSSH')) {
      await ask({ prompts: [] });
      delete usual.keyboardInteractive;
    }
    return REJECT;
  }

  const password = async (user: string, attempt: string) =>
    verdict(user, 'password', attempt, await byPassword(user, attempt));

  const publicKey: NonNullable<Authenticator<Identity>['publicKey']> = {
    async wouldAccept(user, key) {
      const finding = await byKey(user, key);
      if (typeof finding === 'string')
        refusedOffer = [claim(user, key).name, 'publickey', key.key.fingerprint, finding];
      return typeof finding !== 'string';
    },
    async decide(user, key, proof) {
      const finding = await byKey(user, key);
      const isProven = typeof finding === 'string' || satisfies(proof, finding.restrictions);
      return verdict(
        claim(user, key).name,
        'publickey',
        key.key.fingerprint,
        isProven ? finding : 'the security key was not touched, or did not verify its user',
      );
    },
  };

  /** An agent may hold a known key behind an unknown one. */
  const decideFirstKey: typeof publicKey.decide = async (user, key, proof) => {
    const decide = async () => publicKey.decide(user, key, proof);
    const mayHaveOthers =
      sources.settings.keyUsers.owners.size > 0 &&
      canWaitForOtherKeys(connection.transport.peerVersion.toString());
    if (!mayHaveOthers || !claim(user, key).isGuest) return decide();
    return afterOtherKeys(key, publicKey, (other) => !claim(user, other).isGuest, decide);
  };

  const { methods, unsafe } = sources.settings;
  const usual: Authenticator<Identity> = {
    ...(methods.password && { password }),
    ...(methods.publicKey && { publicKey: { ...publicKey, decide: decideFirstKey } }),
    ...(methods.keyboardInteractive && directory.routes.hasDialogue && { keyboardInteractive }),
  };
  if (!unsafe) return usual;
  return withoutProof(usual, sources, labels, (user, finding) =>
    verdict(user, 'none', '', finding),
  );
}

/** These are not told to the client: a stolen password must not be confirmed from elsewhere. */
function obstacle(account: Account, address: Address | undefined): string | undefined {
  if (account.problem) return account.problem;
  const networks = account.source_addresses.map(parseNetwork);
  const permitted = networks.some((network) => network && address && inNetwork(address, network));
  return networks.length === 0 || permitted ? undefined : 'not from one of its source_addresses';
}
