import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import {
  type Address,
  inNetwork,
  isUnspecified,
  parseSystemAddress,
  sameAddress,
  withAliases,
} from './address.ts';
import { ownNetworks } from './own-networks.ts';

/** Cloud metadata services outside the link-local ranges. They hand out the machine's keys. */
const METADATA_ADDRESSES = new Set([
  'fd00:ec2::254', // AWS
  'fd00:ec2::23', // AWS, for pods
  'fd20:ce::254', // Google
  'fd00:c1::a9fe:a9fe', // Oracle
  'fd00:a9fe:a9fe::1', // Akamai
  'fd00:42::42', // Scaleway
  '100.100.100.200', // Alibaba
  '168.63.129.16', // Azure
]);

interface Place {
  address: Address;
  /** The account whose `-R` port this is. */
  owner: string | undefined;
}

export interface OwnPlace extends Endpoint {
  owner: string | undefined;
}

/** Where no tunnel may lead, unless a rule names that very address and port. */
export class ProtectedPlaces {
  /** Told of each place that this process adds, and of its lifting. */
  onChange: (place: OwnPlace, isProtected: boolean) => void = () => {};
  readonly own = new Set<OwnPlace>();
  readonly #byPort = new Map<number, Set<Place>>();
  readonly #ownNetworks: typeof ownNetworks;

  constructor(own = ownNetworks) {
    this.#ownNetworks = own;
  }

  /** `host` is an IP address. Returns the function that lifts the protection. */
  add({ host, port }: Endpoint, owner?: string): () => void {
    const place = { host, port, owner };
    const lift = this.addOfPeer(place);
    this.own.add(place);
    this.onChange(place, true);
    return () => {
      lift();
      if (this.own.delete(place)) this.onChange(place, false);
    };
  }

  addOfPeer({ host, port, owner }: OwnPlace): () => void {
    const address = parseSystemAddress(host);
    if (!address) throw new Error(`${host} is not an IP address`);
    const place = { address, owner };
    const places = (this.#byPort.get(port) ?? new Set<Place>()).add(place);
    this.#byPort.set(port, places);
    return () => {
      if (places.delete(place) && places.size === 0) this.#byPort.delete(port);
    };
  }

  covers(destination: Address, port: number, username: string): boolean {
    const places = [...(this.#byPort.get(port) ?? [])].filter(({ owner }) => owner !== username);
    return withAliases(destination).some(
      (address) =>
        address.range() === 'linkLocal' ||
        METADATA_ADDRESSES.has(address.toString()) ||
        places.some((place) => this.#reaches(address, place)),
    );
  }

  /** Whether a `-R` port here could stand in for the gateway's own listeners or its database. */
  reserves(port: number): boolean {
    const places = [...(this.#byPort.get(port) ?? [])];
    return places.some(({ address, owner }) => owner === undefined && this.#isLocal(address));
  }

  /** A service on this machine, such as the database, may listen on more addresses than we know. */
  #reaches(address: Address, place: Place): boolean {
    const anyLocal =
      place.owner === undefined ? this.#isLocal(place.address) : isUnspecified(place.address);
    return sameAddress(address, place.address) || (anyLocal && this.#isLocal(address));
  }

  #isLocal(address: Address): boolean {
    if (address.range() === 'loopback' || isUnspecified(address)) return true;
    return this.#ownNetworks().some((network) => inNetwork(address, network));
  }
}
