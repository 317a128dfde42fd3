// The `menu` target: a jump host to the account's hosts.
import { formatEndpoint } from '../../protocol/channels/tcp-forwarding.ts';
import { dialWithin } from '../../proxy/menu/dial-within.ts';
import { menuConnection } from '../../proxy/menu/menu-connection.ts';
import { DEFAULT_CONNECT_TIMEOUT_MS, type MenuPlan } from '../../proxy/menu/plan.ts';
import { endpointOf } from '../../proxy/menu/remote.ts';
import { showMenu } from '../../proxy/menu/show-menu.ts';
import { watchSession } from '../relay/channel-watch.ts';
import { parseDuration } from '../routes/duration.ts';
import { Forbidden } from '../rules/destinations.ts';
import { contextOf } from '../sessions/context.ts';
import { noteForbidden } from '../tunnel/refusals.ts';
import type { Service, Visit } from '../tunnel/service.ts';
import { MenuNetwork } from './menu-network.ts';
import type { MenuTarget } from './menu-target.ts';

const FOR_GUESTS = 'Your key is not known here, so you have only the hosts that are open to all.';

export function menuService(visit: Visit, target: MenuTarget): Service {
  const { gateway, connection, identity } = visit;
  const { settings, noisyLog } = gateway;
  const user = identity.account.username;
  const network = new MenuNetwork(visit);
  const report = (err: unknown) => noisyLog.error({ user, err }, 'a menu ended by a fault');
  const notice = user === settings.keyUsers.guest ? FOR_GUESTS : undefined;
  const plan: MenuPlan = {
    context: contextOf(visit, report),
    options: {
      insecureLegacyAlgorithms: settings.legacyAlgorithms,
      allowSession({ kind }) {
        if (!target.forbid?.includes(kind)) return true;
        const who = { user, from: connection.remote.host, to: kind };
        noteForbidden(gateway, who, 'session', new Forbidden(`the target forbids ${kind}`));
        return false;
      },
    },
    hostKey: { knownHosts: settings.knownHostsFile, trustOnFirstUse: true },
    timeout: target.timeout ? parseDuration(target.timeout) : DEFAULT_CONNECT_TIMEOUT_MS,
    notice,
    remotes: () => network.offered(),
    async menu(session, remotes) {
      const chosen = await showMenu(session, remotes, notice);
      return chosen && network.renewed(chosen);
    },
    dial: (remote, signal) => network.dial(remote, signal),
    tap: (remote, channels) => watchSession(visit, formatEndpoint(endpointOf(remote)), channels),
    onFault: ({ address: upstream, fault, detail: error }) =>
      noisyLog.warn({ user, upstream, fault, error }, 'a host of a menu failed'),
    report,
    touch() {},
  };

  let reviewed: MenuTarget | undefined = target;
  return {
    ...menuConnection(connection, plan, (wanted) =>
      dialWithin(plan.timeout, connection.signal, (signal) => network.forward(wanted, signal)),
    ),
    details: identity.loginName === undefined ? undefined : { login_name: identity.loginName },
    review: () => network.review(),
    tick() {
      if (network.target === reviewed) return;
      reviewed = network.target;
      network.review();
    },
  };
}
