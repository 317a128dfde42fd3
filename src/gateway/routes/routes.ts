import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../protocol/errors.ts';
import { oneAtATime } from '../../protocol/scheduling/one-at-a-time.ts';
import type { Directory } from '../accounts/directory.ts';
import { Conflict, NotFound, validate } from '../accounts/invalid-input.ts';
import { type Actor, type AuditEntry, type AuditEvent, auditEntry } from '../audit/entry.ts';
import type { Log } from '../log.ts';
import type { Secret } from '../secret.ts';
import { type PodClaim, PodRoutes } from './pod-routes.ts';
import { Route, type RouteInput, routeInput } from './route.ts';
import { withKeptMethods } from './route-auth.ts';
import { RouteTable } from './route-table.ts';
import { hasTemplates, withKeptSecrets } from './upstream-target.ts';

export interface StoredRoute {
  id: string;
  /** Changes whenever the route does. */
  revision: string;
  /** Its input, as JSON. Throws if that cannot be decrypted. */
  open(): Secret;
}

export interface RouteStore {
  /** Changes whenever any route does, and is cheap to ask for. */
  revision(): Promise<string>;
  /** Oldest first. */
  list(): Promise<StoredRoute[]>;
  /** These return false if the name is taken, or the route is not there. */
  put(route: Route, isNew: boolean, entry: AuditEntry): Promise<boolean>;
  remove(id: string, entry: AuditEntry): Promise<boolean>;
}

interface Revised {
  revision: string;
  route: Route;
}

/** The routes of the config file, then those of the database, then those of pods. */
export class Routes {
  onCommitted: (entry: AuditEntry) => void = () => {};
  readonly #store: RouteStore;
  readonly #directory: Directory;
  readonly #log: Log;
  readonly #pods: PodRoutes;
  readonly #inTurn = oneAtATime();
  #fromFile: readonly Route[] = [];
  #stored = new Map<string, Revised>();
  #problems = new Map<string, string>();
  #revision: string | undefined;

  constructor(store: RouteStore, directory: Directory, log: Log) {
    this.#store = store;
    this.#directory = directory;
    this.#log = log;
    this.#pods = new PodRoutes(directory, log);
  }

  /** The operator's own. */
  get all(): readonly Route[] {
    return [...this.#fromFile, ...[...this.#stored.values()].map(({ route }) => route)];
  }

  /** Each with its route if that is in force, and else with the reason. */
  get ofPods(): PodClaim[] {
    return this.#pods.judged();
  }

  /** By id, why a stored route is not in force. */
  get problems(): ReadonlyMap<string, string> {
    return this.#problems;
  }

  find(id: string): Route {
    const route =
      this.all.find((one) => one.id === id) ?? this.ofPods.find((one) => one.id === id)?.route;
    if (!route) throw new NotFound(['id'], 'does not exist');
    return route;
  }

  setFileRoutes(routes: readonly Route[]): void {
    this.#fromFile = routes;
    this.#publish();
  }

  /** No two of them may have a route for one name. */
  setPodClaims(claims: readonly PodClaim[]): void {
    this.#pods.claims = claims;
    this.#directory.setRoutes(this.#directory.routes.withPods(this.#pods.routes));
    this.#pods.report();
  }

  /** Follows the database. */
  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      const revision = await this.#store.revision();
      if (revision === this.#revision) return;
      const stored = new Map<string, Revised>();
      const problems = new Map<string, string>();
      for (const row of await this.#store.list()) {
        try {
          stored.set(row.id, await this.#read(row));
        } catch (error) {
          const problem = messageOf(error);
          problems.set(row.id, problem);
          this.#log.warn({ route: row.id, problem }, 'this route is not in force');
        }
      }
      this.#stored = stored;
      this.#problems = problems;
      // The lack of a descriptor, as for loading a library, is no fault of the route's. Its code
      // is gone by now, since the schema reports only text.
      const mayPass = [...problems.values()].some((problem) => /\bE[MN]FILE\b/.test(problem));
      this.#revision = mayPass ? undefined : revision;
      this.#publish();
    });
  }

  async create(input: unknown, by: Actor): Promise<Route> {
    return this.#save(await Route.from(randomBytes(8).toString('hex'), input), 'route.created', by);
  }

  /** Secrets that are left out stay, as long as they would go where they went before. */
  async replace(id: string, input: object, by: Actor): Promise<Route> {
    await this.refresh();
    const old = this.#ownedByDatabase(id);
    const given = validate(routeInput, input);
    const { username, usernameRegex } = old.input.reveal();
    const whole = { ...given.target, type: 'upstream' as const };
    // With a template, the names decide where it leads.
    const isRenamed = given.username !== username || given.usernameRegex !== usernameRegex;
    const { type: _, ...target } =
      isRenamed && hasTemplates(whole) ? whole : withKeptSecrets(whole, old.target.reveal());
    const auth = withKeptMethods(given.auth, old.origin.auth.reveal());
    return this.#save(await Route.from(id, { ...input, target, auth }), 'route.updated', by);
  }

  async delete(id: string, by: Actor): Promise<void> {
    await this.refresh();
    const entry = entryFor(
      'route.deleted',
      by,
      id,
      this.problems.has(id) ? undefined : this.#ownedByDatabase(id),
    );
    if (!(await this.#store.remove(id, entry))) throw new NotFound(['id'], 'does not exist');
    await this.#committed(entry);
  }

  async #save(route: Route, event: AuditEvent, by: Actor): Promise<Route> {
    await Promise.all([this.#directory.sync(), this.refresh()]);
    const { id, username } = route;
    if (username !== undefined && this.#directory.hasOwn(username))
      throw new Conflict(['username'], 'belongs to an account, or to one that was deleted');
    const isTaken =
      username !== undefined && (this.#directory.routes.named(username)?.id ?? id) !== id;
    const entry = entryFor(event, by, id, route);
    if (isTaken || !(await this.#store.put(route, event === 'route.created', entry)))
      throw new Conflict(['username'], 'has another route');
    await this.#committed(entry);
    return route;
  }

  async #committed(entry: AuditEntry): Promise<void> {
    await this.refresh();
    this.onCommitted(entry);
  }

  #ownedByDatabase(id: string): Route {
    if (this.#pods.claims.some((claim) => claim.id === id))
      throw new Conflict(['id'], "is a pod's route; change the pod's annotations");
    const route = this.find(id);
    if (route.origin.source === 'file')
      throw new Conflict(['id'], 'is a route of the config file; change it there');
    return route;
  }

  async #read({ id, revision, open }: StoredRoute): Promise<Revised> {
    const known = this.#stored.get(id);
    if (known?.revision === revision) return known;
    // After a restore all of them are new, and tunnels must go on meanwhile.
    await nextTurn();
    return { revision, route: await Route.from(id, JSON.parse(open().reveal())) };
  }

  #publish(): void {
    const own = this.all;
    const users = own.flatMap(({ username }) =>
      username !== undefined && this.#directory.hasOwn(username) ? username : [],
    );
    if (users.length > 0)
      this.#log.warn(
        { users },
        'these names belong to accounts, present or deleted, so their routes are not used',
      );
    this.#directory.setRoutes(new RouteTable(own, this.#pods.routes));
    this.#pods.report();
  }
}

function entryFor(event: AuditEvent, by: Actor, id: string, route: Route | undefined): AuditEntry {
  const { username, usernameRegex }: Partial<RouteInput> = route?.input.reveal() ?? {};
  return auditEntry(event, { ...by, username }, { route: id, pattern: usernameRegex });
}
