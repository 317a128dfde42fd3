// What the processes of a cluster agree on through the database. Every time in here is by its clock.
import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import type { Member } from './peers.ts';

export interface ListedMember extends Member {
  link: Endpoint;
  /** The same for processes that share a loopback interface. Empty where the system does not tell. */
  machine: string;
}

export interface Roll {
  now: number;
  members: (ListedMember & { expiresAt: number })[];
}

/** A lease that ends later than this dates from before the clock was set back, and is over. */
export const MAX_LEASE_MS = 120_000;

export interface MemberStore {
  /** Lists the member for that much longer, and resolves to all that are listed. */
  renew(member: ListedMember, leaseMs: number): Promise<Roll>;
  /** Their places and locks go with them. With `ifExpired`, those that have renewed meanwhile stay. */
  remove(ids: readonly string[], ifExpired?: boolean): Promise<void>;
}

/** One connection of an account that has a cap. */
export interface Place {
  id: string;
  username: string;
  member: string;
  since: number;
}

/** Given all places of the accounts, oldest first. */
export type PlacePlan = (places: Place[], now: number) => { add: Place[]; remove: string[] };

export interface PlaceStore {
  /** Nobody else changes the places of these accounts between the reading and the writing. */
  change(usernames: readonly string[], plan: PlacePlan): Promise<void>;
  countOf(member: string): Promise<number>;
  listOf(member: string): Promise<Place[]>;
}

export interface Lock {
  name: string;
  /** Of this one taking. */
  id: string;
  member: string;
}

/** A lock lasts until it is released, or its member is removed. */
export interface LockStore {
  /** Resolves to false if it is held. */
  take(lock: Lock): Promise<boolean>;
  release(lock: Lock): Promise<void>;
}

export interface ClusterStore {
  members: MemberStore;
  places: PlaceStore;
  locks: LockStore;
}
