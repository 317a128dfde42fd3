import { readFileSync } from 'node:fs';
import { codeOf } from '../../protocol/errors.ts';

/** For the database, the admin listener, name look-ups and logins that are under way. */
const RESERVE_SHARE = 1 / 32;
const MIN_RESERVE = 64;
/** An account may hold this many times what is still free. One alone thus leaves about 3%. */
const MAX_HOLDING_TO_FREE = 32;

/** How many files and sockets this process may have open, where the system tells. Throws if none is free. */
export function descriptorLimit(): number {
  try {
    const [, limit] =
      /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8')) ?? [];
    return limit ? Number(limit) : Infinity;
  } catch (error) {
    if (['EMFILE', 'ENFILE'].includes(codeOf(error) ?? '')) throw error;
    return Infinity;
  }
}

/** Shares out sockets. As they run short, the accounts that hold the most are refused first. */
export class Descriptors {
  /** It can be changed while the process runs, as by prlimit. */
  limit: number;
  readonly #held = new Map<string, number>();
  #total = 0;

  constructor(limit = descriptorLimit()) {
    this.limit = limit;
  }

  /** Returns the function that gives them back, or nothing if the account may have no more. */
  claim(account: string, count = 1): (() => void) | undefined {
    const holding = (this.#held.get(account) ?? 0) + count;
    const free = Math.min(this.limit * (1 - RESERVE_SHARE), this.limit - MIN_RESERVE) - this.#total;
    if (holding > MAX_HOLDING_TO_FREE * (free - count)) return undefined;
    this.#add(account, count);
    return () => this.#add(account, -count);
  }

  #add(account: string, count: number): void {
    const holding = (this.#held.get(account) ?? 0) + count;
    if (holding > 0) this.#held.set(account, holding);
    else this.#held.delete(account);
    this.#total += count;
  }
}
