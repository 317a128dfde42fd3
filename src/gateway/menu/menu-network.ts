import { type Endpoint, formatEndpoint } from '../../protocol/channels/tcp-forwarding.ts';
import type { Link } from '../../protocol/io/link.ts';
import { endpointOf, labelOf, type Remote } from '../../proxy/menu/remote.ts';
import { Forbidden, type Passage } from '../rules/destinations.ts';
import { noteForbidden } from '../tunnel/refusals.ts';
import type { Visit } from '../tunnel/service.ts';
import { checkHost, hostToForwardTo, isRuledOut, keyPermits, NOT_LISTED } from './menu-rules.ts';
import type { MenuTarget } from './menu-target.ts';

const BY_KEY = "the key's options do not permit it";

interface Way {
  remote: Remote;
  isForward: boolean;
}

/** The network for one login of a menu: its hosts as they are now, under all other rules. */
export class MenuNetwork {
  readonly #visit: Visit;
  readonly #open = new Map<Link, Way & { passage: Passage }>();

  constructor(visit: Visit) {
    this.#visit = visit;
  }

  /** Hosts come and go without a new login. */
  get target(): MenuTarget | undefined {
    const { gateway, identity } = this.#visit;
    const target = gateway.directory.get(identity.account.username)?.target.reveal();
    return target?.type === 'menu' ? target : undefined;
  }

  /** Without the hosts that are known to be forbidden before any look-up. */
  async offered(): Promise<Remote[]> {
    const { hosts = [], forwardAgent } = this.target ?? {};
    const { gateway, identity } = this.#visit;
    const offered: Remote[] = [];
    for (const remote of hosts.filter((one) => keyPermits(identity.restrictions, one)))
      if (!(await isRuledOut(gateway.network, identity.account, remote)))
        offered.push({ forwardAgent, ...remote });
    return offered;
  }

  /** A host as it is now, since a menu may have been open for hours. */
  renewed(chosen: Remote): Remote {
    const listings = this.#listings(chosen, false);
    const host = listings.find((one) => labelOf(one) === labelOf(chosen)) ?? listings[0];
    return host ? { forwardAgent: this.target?.forwardAgent, ...host } : chosen;
  }

  forward(wanted: Endpoint, signal: AbortSignal): Promise<Link> {
    return this.#noting('forward', wanted, async () => {
      const remote = hostToForwardTo(this.target, wanted);
      const link = await this.#connect({ remote, isForward: true }, signal);
      link.whenClosed(this.#visit.activity.add('forward', formatEndpoint(endpointOf(remote))));
      return link;
    });
  }

  /** For an onward login. */
  dial(remote: Remote, signal: AbortSignal): Promise<Link> {
    return this.#noting('session', endpointOf(remote), () =>
      this.#connect({ remote, isForward: false }, signal),
    );
  }

  /** Closes the sessions and forwards that are no longer permitted. */
  review(): void {
    for (const link of this.#open.keys()) this.#enforce(link);
  }

  async #connect(way: Way, signal: AbortSignal): Promise<Link> {
    const { gateway, identity } = this.#visit;
    const passage = await this.#check(way, signal);
    const { port } = endpointOf(way.remote);
    const link = await gateway.network.connect(identity.account.username, passage, port, signal);
    this.#open.set(link, { ...way, passage });
    link.whenClosed(() => this.#open.delete(link));
    // The rules may have changed during the look-up or the dial.
    this.#enforce(link);
    return link;
  }

  #enforce(link: Link): void {
    const way = this.#open.get(link);
    if (!way) return;
    const { addresses, resolved } = way.passage;
    this.#noting('open connection', endpointOf(way.remote), async () => {
      const now = await this.#check(way, this.#visit.connection.signal, resolved);
      if (!addresses.every((address) => now.addresses.includes(address)))
        throw new Forbidden('its address is no longer allowed');
    }).catch(() => link.destroy());
  }

  async #check({ remote, isForward }: Way, signal: AbortSignal, resolved?: string[]) {
    const { account, restrictions } = this.#visit.identity;
    const listings = this.#listings(remote, isForward);
    if (listings.length === 0) throw new Forbidden(NOT_LISTED);
    const mayHaveAgent = listings.some((one) => one.forwardAgent ?? this.target?.forwardAgent);
    if (!isForward && remote.forwardAgent && !mayHaveAgent)
      throw new Forbidden('it may no longer have the agent');
    if ((isForward && !restrictions.forwarding) || !keyPermits(restrictions, remote))
      throw new Forbidden(BY_KEY);
    return checkHost(this.#visit.gateway.network, account, remote, signal, resolved);
  }

  #listings(remote: Remote, isForward: boolean): Remote[] {
    return (this.target?.hosts ?? []).filter(
      ({ address, username }) =>
        address === remote.address && (isForward || username === remote.username),
    );
  }

  async #noting<Result>(what: string, to: Endpoint, work: () => Promise<Result>): Promise<Result> {
    const { gateway, connection, identity } = this.#visit;
    try {
      return await work();
    } catch (error) {
      const who = { user: identity.account.username, from: connection.remote.host };
      if (error instanceof Forbidden)
        noteForbidden(gateway, { ...who, to: formatEndpoint(to) }, what, error);
      throw error;
    }
  }
}
