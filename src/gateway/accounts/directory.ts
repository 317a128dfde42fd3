import { allToTheEnd } from '../../protocol/scheduling/all-to-the-end.ts';
import { oneAtATime } from '../../protocol/scheduling/one-at-a-time.ts';
import type { Log } from '../log.ts';
import { RouteTable } from '../routes/route-table.ts';
import { type Account, type AccountFields, createAccount } from './account.ts';
import type { AccountStore, StoredName } from './store.ts';
import { Usage, type UsageReport } from './usage.ts';

/** Names read at a time, which keeps each pause of the event loop short. */
const PAGE_SIZE = 250;
/** Sorting a whole import at once, for the first page that is asked for, would stall tunnels. */
const MAX_UNSORTED = 5000;
/**
 * Each has counters and rows of its own, and is matched anew when routes change. Whoever has a
 * pattern's password can make up more.
 */
const MAX_ROUTED_NAMES = 10_000;
const DELETED = null;

/**
 * Every account, in memory: logins never wait for the database, and go on while it is down.
 * The store decides for each name that it knows, deleted ones too. Then come the config file's
 * users, the routes, and the names that container labels were found to have.
 */
export class Directory {
  readonly usage = new Usage();
  /** Stored accounts whose password a script left as plaintext. */
  readonly unhashed = new Set<string>();
  /** Called when `get` may have a new answer for this name. */
  onChange: (username: string) => void = () => {};
  /** Called with names that have changed, and that the store's feed does not tell of. */
  onReread: (usernames: readonly string[]) => void = () => {};
  readonly #store: AccountStore;
  readonly #log: Log;
  readonly #stored = new Map<string, Account | typeof DELETED>();
  #fileUsers = new Map<string, Account>();
  #routes = new RouteTable();
  readonly #routedNames = new Set<string>();
  #mayHaveUnrouted = false;
  readonly #labelled = new Map<string, Account>();
  #labelledFields: Partial<AccountFields> | undefined;
  #cursor: string | undefined;
  #list: readonly Account[] = [];
  /** Names that `#list` may be wrong about. */
  readonly #changed = new Set<string>();
  /** So that an old answer can never overwrite a newer one. */
  readonly #inTurn = oneAtATime();
  #queuedSync: Promise<void> | undefined;

  constructor(store: AccountStore, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  get(username: string): Account | undefined {
    const stored = this.#stored.get(username);
    return stored === DELETED
      ? undefined
      : (stored ??
          this.#fileUsers.get(username) ??
          this.#routes.accountFor(username) ??
          this.#labelled.get(username));
  }

  /** Whether it is for container labels to say who this is. */
  asksLabels(username: string): boolean {
    const isTaken = this.hasOwn(username) || this.#routes.accountFor(username) !== undefined;
    return this.#labelledFields !== undefined && !isTaken;
  }

  /** Undefined stops labels from making accounts. */
  setLabelledFields(fields: Partial<AccountFields> | undefined): void {
    this.#labelledFields = fields;
    for (const username of [...this.#labelled.keys()]) this.#setLabelled(username, fields);
  }

  /** A container has this name. Returns its account, unless there are too many or it is taken. */
  noteLabelled(username: string): Account | undefined {
    if (!this.asksLabels(username)) return undefined;
    if (!this.#labelled.has(username) && this.#labelled.size < MAX_ROUTED_NAMES)
      this.#setLabelled(username, this.#labelledFields);
    return this.#labelled.get(username);
  }

  forgetLabelled(username: string): void {
    if (this.#labelled.has(username)) this.#setLabelled(username, undefined);
  }

  /** Whether the store or the config file's `users` decide for this name, so that no route does. */
  hasOwn(username: string): boolean {
    return this.#stored.has(username) || this.#fileUsers.has(username);
  }

  get routes(): RouteTable {
    return this.#routes;
  }

  setRoutes(routes: RouteTable): void {
    const previous = this.#routes;
    this.#routes = routes;
    this.#mayHaveUnrouted = true;
    if (routes.routes.length + previous.routes.length === 0) return;
    const used = [...this.usage.all()].map(([username]) => username);
    for (const username of new Set([
      ...previous.exactNames,
      ...routes.exactNames,
      ...this.#routedNames,
      ...used,
    ])) {
      if (this.hasOwn(username)) continue;
      this.#changed.add(username);
      this.onChange(username);
    }
  }

  /** The names of a pattern are listed once they log in. Returns false if there are too many. */
  noteRoutedLogin(username: string): boolean {
    if (this.#routedNames.has(username) || this.#routes.named(username)) return true;
    if (this.#routedNames.size >= MAX_ROUTED_NAMES) this.#forgetUnrouted();
    if (this.#routedNames.size >= MAX_ROUTED_NAMES) return false;
    this.#routedNames.add(username);
    this.#changed.add(username);
    return true;
  }

  /** Unless the store has taken the name over. */
  fileUser(username: string): Account | undefined {
    return this.#stored.has(username) ? undefined : this.#fileUsers.get(username);
  }

  /** Sorted by name. The list is shared, and replaced when accounts come or go. */
  list(): readonly Account[] {
    if (this.#changed.size > 0) this.#mergeChanged();
    return this.#list;
  }

  /** `merge` is the operator's wish to keep them beside an adopted table. */
  setFileUsers(accounts: readonly Account[], merge: boolean): void {
    const ignored = this.#store.adoptedRows && !merge && accounts.length > 0;
    if (ignored) {
      this.#log.warn(
        {},
        'the users of the config file are ignored, because an ssh_users table with rows was adopted; set merge_file_users to use both',
      );
    }
    const previous = this.#fileUsers;
    this.#fileUsers = new Map(
      ignored ? [] : accounts.map((account) => [account.username, account]),
    );
    const users = [...this.#fileUsers.keys()].filter((username) => this.#stored.has(username));
    if (users.length > 0) {
      this.#log.warn(
        { users },
        'these users of the config file were changed or deleted in the database, which wins',
      );
    }
    for (const username of [...previous.keys(), ...this.#fileUsers.keys()])
      this.#changed.add(username);
    for (const username of new Set([...previous.keys(), ...this.#fileUsers.keys()]))
      this.onChange(username);
  }

  /** Resolves once everything that was committed before this call is in effect. */
  sync(): Promise<void> {
    this.#queuedSync ??= this.#inTurn(() => {
      this.#queuedSync = undefined;
      return this.#readChanges();
    });
    return this.#queuedSync;
  }

  reread(names: readonly string[]): Promise<void> {
    return this.#inTurn(() => this.#read(names));
  }

  /** A pattern's name may have logged in elsewhere, and is then listed here too. */
  learnUsage(process: string, report: UsageReport): void {
    const { username } = report;
    const isKnown = this.hasOwn(username) || this.noteRoutedLogin(username);
    if (isKnown && this.#stored.get(username) !== DELETED) this.usage.learn(process, report);
  }

  saveUsage(): Promise<void> {
    return this.#inTurn(() => this.usage.save(this.#store));
  }

  /** Such as the names of pods that have gone. Their usage is kept. */
  #forgetUnrouted(): void {
    if (!this.#mayHaveUnrouted) return;
    this.#mayHaveUnrouted = false;
    for (const username of this.#routedNames)
      if (!this.get(username)?.route) this.#routedNames.delete(username);
  }

  #setLabelled(username: string, fields: Partial<AccountFields> | undefined): void {
    if (fields)
      this.#labelled.set(username, { ...createAccount(username, fields), origin: 'label' });
    else this.#labelled.delete(username);
    this.#changed.add(username);
    this.onChange(username);
  }

  async #readChanges(): Promise<void> {
    const cursor = this.#cursor;
    // After a failure everything is read: a database that was away may have been restored.
    this.#cursor = undefined;
    const changes = await this.#store.changesSince(cursor);
    if (changes.unreadableNames > 0) {
      this.#log.warn(
        { rows: changes.unreadableNames },
        'rows whose username is not UTF-8 text cannot log in, and are not listed',
      );
    }
    const names = [
      ...new Set([...changes.names, ...(changes.isComplete ? this.#stored.keys() : [])]),
    ];
    await this.#read(names);
    this.#cursor = changes.cursor;
  }

  async #read(names: readonly string[]): Promise<void> {
    let next = 0;
    const readPages = async () => {
      while (next < names.length) {
        next += PAGE_SIZE;
        const page = await this.#store.read(names.slice(next - PAGE_SIZE, next));
        for (const entry of page) this.#apply(entry);
        if (this.#changed.size >= MAX_UNSORTED) this.#mergeChanged();
      }
    };
    // Two readers, so that the database finds one page while we check the other.
    await allToTheEnd([readPages(), readPages()]);
  }

  /** Sorts only the names that changed. */
  #mergeChanged(): void {
    const old = this.#list;
    const merged: Account[] = [];
    let next = 0;
    for (const username of [...this.#changed].sort()) {
      for (let one = old[next]; one && one.username <= username; one = old[++next])
        if (one.username !== username) merged.push(one);
      const account = this.get(username);
      if (account) merged.push(account);
    }
    this.#list = merged.concat(old.slice(next));
    this.#changed.clear();
  }

  #apply(entry: StoredName): void {
    const { username, state, account } = entry;
    if (account?.problem && account.problem !== this.#stored.get(username)?.problem) {
      this.#log.warn({ user: username, problem: account.problem }, 'this account cannot log in');
    }
    this.#changed.add(username);
    if (state === 'unknown') this.#stored.delete(username);
    else this.#stored.set(username, account ?? DELETED);

    if (state === 'unknown' && !this.#fileUsers.has(username)) {
      this.#routedNames.add(username);
      this.#mayHaveUnrouted = true;
    }
    this.usage.rebase(entry);
    if (account?.password && !account.password.isHash) this.unhashed.add(username);
    else this.unhashed.delete(username);
    this.onChange(username);
  }
}
