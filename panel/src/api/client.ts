import { TokenRefused } from './failures.ts';
import { type Call, request, unreachable } from './request.ts';
import { accountCount, ScanPace } from './scan-pace.ts';
import { Topic } from './topic.ts';
import type * as T from './types.ts';

export type Api = ReturnType<typeof createApi>;
export type DateOrder = '' | 'dmy' | 'mdy';

type Paging = { offset?: number; limit: number };
type AuditQuery = { username?: string; event?: string; before?: number; limit: number };

/** Three names cannot stand in a path as they are, so they take an `@` before them. */
const userPath = (name: string): string =>
  `users/${encodeURIComponent(/^@*(export|\.\.?)$/.test(name) ? `@${name}` : name)}`;

const routePath = (id: string): string => `routes/${encodeURIComponent(id)}`;
const OF_ROUTES = { subjects: { id: 'this route', username: 'this name' } };

export function createApi(token: string, onTokenRefused?: (refusal: TokenRefused) => void) {
  const news = {
    /** This page has changed something. */
    changed: new Topic(),
    /** Something has happened on the server. */
    stale: new Topic(),
    traffic: new Topic<T.TrafficSample>(),
    importProgress: new Topic<T.ImportProgress>(),
  };

  const scans = new ScanPace();

  const send = (path: string, call: Call): Promise<Response> =>
    request(token, path, call).catch((error: unknown) => {
      if (error instanceof TokenRefused) onTokenRefused?.(error);
      throw error;
    });

  async function json<Result>(path: string, call: Call): Promise<Result> {
    const response = await send(path, call);
    return response.status === 204 ? (undefined as Result) : response.json().catch(unreachable);
  }

  const get = <Result>(path: string, signal?: AbortSignal, query?: Call['query']) =>
    json<Result>(path, { signal, query });
  const change = <Result = void>(method: Call['method'], path: string, call: Call = {}) =>
    json<Result>(path, { ...call, method }).finally(() => news.changed.tell());
  const remove = (kind: string, id: string) =>
    change('DELETE', `${kind}/${encodeURIComponent(id)}`);

  return {
    news,
    scans,
    openEvents: (signal: AbortSignal) => send('events', { signal, isSlow: true }),
    whoami: (signal?: AbortSignal) => get<T.Whoami>('whoami', signal),
    serverInfo: (signal: AbortSignal) => get<T.ServerInfo>('server', signal),
    nodes: (signal: AbortSignal) => get<T.Page<T.ClusterNode>>('nodes', signal),
    async overview(signal: AbortSignal) {
      const overview = await get<T.Overview>('overview', signal);
      scans.accounts = accountCount(overview);
      return overview;
    },

    async users(query: T.UsersQuery, signal: AbortSignal) {
      const page = await get<T.Page<T.ListedUser>>('users', signal, query);
      const isNarrowed = query.search || query.filter;
      scans.accounts = Math.max(page.total, isNarrowed ? scans.accounts : 0);
      return page;
    },
    user: (name: string, signal: AbortSignal) => get<T.ListedUser>(userPath(name), signal),
    usage: (name: string, query: { span: 'hour' | 'day'; limit: number }, signal: AbortSignal) =>
      get<{ items: T.UsagePoint[] }>(`${userPath(name)}/usage`, signal, query),
    reach: (name: string, to: string) =>
      get<T.Explanation>(`${userPath(name)}/reach`, undefined, { to }),
    createUser: (body: T.UserBody) => change('POST', 'users', { body }),
    updateUser: (name: string, body: T.UserPatch) => change('PATCH', userPath(name), { body }),
    changeUsers: (body: T.BulkAction) =>
      change<T.BulkResult>('POST', 'users/bulk', { body, isSlow: true }),
    importUsers: (body: Blob, isDryRun: boolean, dateOrder: DateOrder, signal?: AbortSignal) =>
      change<T.ImportReport>('POST', 'users/import', {
        body,
        query: { dry_run: isDryRun || undefined, date_order: dateOrder },
        signal,
        isSlow: true,
      }),
    exportUsers: async () =>
      (await send('users/export', { isSlow: true })).blob().catch(unreachable),

    routes: (query: Paging, signal: AbortSignal) =>
      get<T.Page<T.ListedRoute>>('routes', signal, query),
    createRoute: (body: object) => change('POST', 'routes', { ...OF_ROUTES, body }),
    replaceRoute: (id: string, body: object) =>
      change('PUT', routePath(id), { ...OF_ROUTES, body }),
    deleteRoute: (id: string) => change('DELETE', routePath(id), OF_ROUTES),
    testRoute: (id: string, body: { username?: string }) =>
      json<T.RouteTrial>(`${routePath(id)}/test`, {
        ...OF_ROUTES,
        method: 'POST',
        body,
        isSlow: true,
      }),

    connections: (query: Paging & { username?: string }, signal: AbortSignal) =>
      get<T.Page<T.Connection>>('connections', signal, query),
    connection: (id: string, signal: AbortSignal) =>
      get<T.ConnectionDetails>(`connections/${encodeURIComponent(id)}`, signal),
    endConnection: (id: string) => remove('connections', id),

    reverseHosts: (query: Paging & { search?: string }, signal: AbortSignal) =>
      get<T.Page<T.ReverseHost>>('reverse-hosts', signal, query),
    releaseReverseHost: (name: string) => remove('reverse-hosts', name),

    bans: (query: Paging, signal: AbortSignal) => get<T.Page<T.Ban>>('bans', signal, query),
    addBan: (body: { address: string; seconds: number; reason: string }) =>
      change<T.Ban>('POST', 'bans', { body }),
    liftBan: (address: string) => remove('bans', address),

    recordings: (query: Paging & { username?: string }, signal: AbortSignal) =>
      get<T.RecordingPage>('recordings', signal, query),
    recording: (id: string, signal: AbortSignal) =>
      get<T.Recording>(`recordings/${encodeURIComponent(id)}`, signal),
    recordingFile: (id: string, signal?: AbortSignal) =>
      send(`recordings/${encodeURIComponent(id)}/cast`, { signal, isSlow: true }),
    deleteRecording: (id: string) => remove('recordings', id),

    audit: (query: AuditQuery, signal: AbortSignal) => get<T.AuditPage>('audit', signal, query),

    tokens: (signal: AbortSignal) => get<{ items: T.Token[] }>('tokens', signal),
    createToken: (body: T.Whoami) => change<T.NewToken>('POST', 'tokens', { body }),
    revokeToken: (name: string) => remove('tokens', name),
  };
}
