import { lookup, Resolver } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../protocol/errors.ts';
import { FairPool } from '../../protocol/scheduling/fair-pool.ts';
import { withinTime } from '../../protocol/scheduling/giving-up.ts';

/** The IP addresses of a normalised name, at least one. Accounts are served in turn. */
export type Resolve = (name: string, account: string, signal: AbortSignal) => Promise<string[]>;

type Dns = Pick<Resolver, 'resolve4' | 'resolve6'>;

export interface NameSources {
  hostsFile(): string;
  dns(): Dns;
  system(name: string): Promise<string[]>;
}

/** How long a change to the hosts file or to the list of DNS servers can go unseen. */
const REFRESH_MS = 10_000;
/** RFC 8305 §3: how long one family's answer waits for the other's. */
const RESOLUTION_DELAY_MS = 50;

/** With its time in the queues. The three tries of one question to DNS take about 15 seconds. */
const DEADLINE_MS = 20_000;
const late = () =>
  Object.assign(new Error('the name server does not answer'), { code: 'ETIMEOUT' });

const QUEUE = { waiting: 8192, overflow: () => new Error('too many name look-ups at once') };
/** A look-up that gets no answer holds two sockets, and cannot be cancelled by itself. */
const DNS_LIMITS = { ...QUEUE, running: 256, runningPerGroup: 32 };
/** Node runs two at a time, and the other one is kept for finding the database. */
const SYSTEM_LIMITS = { ...QUEUE, running: 1, runningPerGroup: 1 };

const machine: NameSources = {
  hostsFile() {
    try {
      return readFileSync('/etc/hosts', 'utf8');
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return '';
      throw error;
    }
  },
  dns: () => new Resolver({ timeout: 2000, tries: 3 }),
  system: async (name) => (await lookup(name, { all: true })).map(({ address }) => address),
};

/**
 * The system's resolver blocks a thread for each name, so one user's slow names would hold up
 * everyone's. It is asked only for what the hosts file and plain DNS do not know, such as names
 * that need a search domain.
 */
export function createResolver(sources: NameSources = machine): Resolve {
  const [dnsPool, systemPool] = [new FairPool(DNS_LIMITS), new FairPool(SYSTEM_LIMITS)];
  let current: { hosts: Map<string, string[]>; dns: Dns; at: number } | undefined;

  const find: Resolve = async (name, account, signal) => {
    if (!current || performance.now() - current.at > REFRESH_MS) {
      current = {
        hosts: parseHosts(sources.hostsFile()),
        dns: sources.dns(),
        at: performance.now(),
      };
    }
    const { hosts, dns } = current;
    let addresses = hosts.get(name) ?? [];
    if (addresses.length === 0 && name.includes('.')) {
      addresses = await new Promise((resolve, reject) => {
        dnsPool.run(account, signal, () => askDns(dns, name, resolve)).then(resolve, reject);
      });
    }
    if (addresses.length === 0)
      addresses = await systemPool.run(account, signal, () => sources.system(name));
    return alternateFamilies(addresses);
  };
  // While the resolver hangs, each look-up in a queue would wait for all those before it to time out.
  return (name, account, signal) =>
    withinTime({ ms: DEADLINE_MS, signal, late }, (bounded) => find(name, account, bounded));
}

/**
 * Settles when both families have answered: with nothing if there is no such name, or with an
 * error if DNS failed to say. `early` gets one family's addresses if the other is slow.
 */
async function askDns(
  dns: Dns,
  name: string,
  early: (addresses: string[]) => void,
): Promise<string[]> {
  const queries = [dns.resolve4(name), dns.resolve6(name)];
  void Promise.any(queries).then(
    (first) => sleep(RESOLUTION_DELAY_MS, first).then(early),
    () => {},
  );
  const results = await Promise.allSettled(queries);
  const found = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  for (const result of found.length === 0 ? results : []) {
    const isFailure =
      result.status === 'rejected' &&
      !['ENOTFOUND', 'ENODATA'].includes(codeOf(result.reason) ?? '');
    if (isFailure) throw result.reason;
  }
  return found;
}

function parseHosts(text: string): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const line of text.toLowerCase().split('\n')) {
    const [address = '', ...names] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (isIP(address) === 0) continue;
    for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address]);
  }
  return hosts;
}

/** RFC 8305 §4, but IPv4 first: many servers have no route for IPv6. */
function alternateFamilies(addresses: string[]): string[] {
  const v4 = addresses.filter((address) => isIP(address) === 4);
  const v6 = addresses.filter((address) => isIP(address) === 6);
  return addresses.flatMap((_, index) => [v4[index] ?? [], v6[index] ?? []].flat());
}
