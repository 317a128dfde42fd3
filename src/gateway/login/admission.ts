import { LoginRefused } from '../../protocol/auth/server-auth.ts';
import { DisconnectCode } from '../../protocol/messages.ts';
import type { ServerConnection } from '../../server/connection.ts';
import { awaitsFirstLogin } from '../accounts/account.ts';
import type { Activations } from '../accounts/activations.ts';
import { auditEntry } from '../audit/entry.ts';
import type { Log } from '../log.ts';
import type { SingleSignOn } from '../sso/single-sign-on.ts';
import type { Network } from '../tunnel/network.ts';
import type { Service } from '../tunnel/service.ts';
import type { Identity, Sources } from './identify.ts';
import type { Challenge, Places } from './places.ts';
import { credentialOf, noteRefusal } from './refusals.ts';
import type { Roster } from './roster.ts';

export interface AdmissionHost extends Sources {
  roster: Roster;
  places: Places;
  network: Network;
  activations: Activations;
  log: Log;
  sso: SingleSignOn | undefined;
}

/** Lets a proven identity in and prepares its service, or throws `LoginRefused`. Either is logged, counted and audited. */
export async function admit(
  host: AdmissionHost,
  connection: ServerConnection,
  identity: Identity,
  prepare: () => Promise<Service>,
): Promise<Service> {
  const { username, route } = identity.account;
  let service: Service;
  const address = connection.remote.host;
  try {
    if (!identity.isVisitor) await takePlace(host, connection, identity);
    service = await prepare();
    if (route) assertStillRouted(host, identity);
  } catch (error) {
    noteRefusal(host, identity, address, error);
    throw error;
  }

  const details = {
    client: connection.transport.peerVersion.toString(),
    ...credentialOf(identity),
    ...service.details,
  };
  host.log.info({ user: username, from: address, ...details }, 'logged in');
  host.journal.record(auditEntry('login', { username, address }, details));
  host.statistics.logins.success++;
  if (identity.isVisitor) return service;
  host.bans.noteSuccess(address, username);
  host.directory.usage.counter(username).lastLoginAt = Date.now();
  if (identity.account.sso && identity.key) host.sso?.keys.noteUse(username, identity.key.key);
  if (awaitsFirstLogin(identity.account)) await host.activations.note(username, Date.now());
  return service;
}

/** The directory tells only of changes to names that it lists, which this one may not have been. */
function assertStillRouted({ directory, roster }: AdmissionHost, identity: Identity): void {
  roster.assertMayLogIn(identity);
  if (!directory.noteRoutedLogin(identity.account.username))
    throw new LoginRefused('The server takes no more new usernames.');
}

async function takePlace(
  { roster, places, network, sso }: AdmissionHost,
  connection: ServerConnection,
  identity: Identity,
): Promise<void> {
  const account = roster.assertMayLogIn(identity);
  if (account.sso) {
    if (!sso) throw new LoginRefused('Your account needs single sign-on, which is switched off.');
    await sso.assertMayLogIn(account);
  }
  const release = network.descriptors.claim(account.username);
  if (!release) throw new LoginRefused('The server is full. Try again later.');
  connection.onClose(release);

  const holders = await places.take(connection, identity);
  if (!holders) return;
  const nextVacancy = challengeAll(holders);
  // Another newcomer may take the place that came free, while more are about to.
  while (await nextVacancy()) if (!(await places.take(connection, identity))) return;
  roster.assertMayLogIn(identity);
  const reason = `Too many connections: your account allows ${account.max_connections} at a time.`;
  throw new LoginRefused(reason, DisconnectCode.TooManyConnections);
}

/**
 * The returned function resolves to true once for each place that comes free, and to false when
 * all the other holders have shown that they are alive.
 */
function challengeAll(holders: readonly Challenge[]): () => Promise<boolean> {
  const pending = new Set<Promise<() => boolean>>();
  for (const challenge of holders) {
    const vacancy = challenge().then((isFree) =>
      isFree ? (): boolean => pending.delete(vacancy) : Promise.reject(),
    );
    pending.add(vacancy);
  }
  return () =>
    Promise.any(pending).then(
      (takeNote) => takeNote(),
      () => false,
    );
}
