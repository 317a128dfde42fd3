import { createHmac } from 'node:crypto';

export interface FailurePolicy {
  maxFailures: number;
  windowMs: number;
}

/** A credential that failed within this time is the same phone trying again, not a new guess. */
const REPEAT_MEMORY_MS = 24 * 3600 * 1000;
/** Each account that logs in from an address is taken for one more person behind it, who may slip too. */
const FAILURES_PER_NEIGHBOUR = 2;
const MAX_NEIGHBOURS = 200;
const MAX_REMEMBERED_PER_ADDRESS = 1024;
/** Of all addresses together. The one that has been quiet longest is forgotten first. */
const MAX_REMEMBERED = 200_000;

interface History {
  /** When each wrong credential was first seen, oldest first. */
  failures: Map<number, number>;
  /** When each account last logged in, oldest first. */
  neighbours: Map<number, number>;
}

const sizeOf = ({ failures, neighbours }: History) => 1 + failures.size + neighbours.size;

/** Tells an address that guesses from one with many people, or with a phone that has an old password. */
export class Failures {
  readonly #key: Buffer;
  readonly #histories = new Map<string, History>();
  #remembered = 0;

  constructor(key: Buffer) {
    this.#key = key;
  }

  /** Short, keyed and never stored, since a wrong password is often nearly right. */
  digest(text: string): number {
    return createHmac('sha256', this.#key).update(text).digest().readInt32BE() >> 1;
  }

  /** Returns whether the address has now failed too often. */
  add(
    address: string,
    digest: number,
    now: number,
    { maxFailures, windowMs }: FailurePolicy,
  ): boolean {
    return this.#update(address, now, ({ failures, neighbours }) => {
      if (failures.has(digest)) return false;
      failures.set(digest, now);
      trim(
        failures,
        Math.max(MAX_REMEMBERED_PER_ADDRESS, maxFailures + FAILURES_PER_NEIGHBOUR * MAX_NEIGHBOURS),
      );
      // Those far in the future are from before the clock was set back.
      const recent = [...failures.values()].filter((at) => Math.abs(now - at) < windowMs).length;
      return recent >= maxFailures + FAILURES_PER_NEIGHBOUR * neighbours.size;
    });
  }

  addSuccess(address: string, digest: number, now: number): void {
    this.#update(address, now, ({ neighbours }) => {
      neighbours.delete(digest);
      trim(neighbours.set(digest, now), MAX_NEIGHBOURS);
    });
  }

  /** Starts its count anew. Credentials that it has failed with still count as repeats. */
  forgive(address: string, now: number, windowMs: number): void {
    const { failures } = this.#histories.get(address) ?? {};
    for (const [digest, at] of failures ?? []) failures?.set(digest, Math.min(at, now - windowMs));
  }

  #update<Result>(address: string, now: number, change: (history: History) => Result): Result {
    const known = this.#histories.get(address);
    const history = known ?? { failures: new Map(), neighbours: new Map() };
    this.#remembered -= known ? sizeOf(known) : 0;
    for (const times of [history.failures, history.neighbours]) {
      for (const [digest, at] of times) {
        if (now - at < REPEAT_MEMORY_MS) break;
        times.delete(digest);
      }
    }
    const result = change(history);
    this.#histories.delete(address);
    this.#histories.set(address, history);
    this.#remembered += sizeOf(history);
    for (const [quiet, old] of this.#remembered > MAX_REMEMBERED ? this.#histories : []) {
      // A tenth at a time, since finding the oldest of a map gets slow after many deletions.
      if (this.#remembered <= 0.9 * MAX_REMEMBERED) break;
      this.#histories.delete(quiet);
      this.#remembered -= sizeOf(old);
    }
    return result;
  }
}

function trim(times: Map<number, number>, size: number): void {
  const [oldest] = times.size > size ? times.keys() : [];
  if (oldest !== undefined) times.delete(oldest);
}
