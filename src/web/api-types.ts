// What the admin API sends and takes. The panel is typed from this file.
import type { z } from 'zod';
import type { accountInput } from '../gateway/accounts/fields.ts';
import type { auditPage, liveEntry } from './v1/audit.ts';
import type { ban } from './v1/bans.ts';
import type { bulkAction, bulkResult } from './v1/bulk.ts';
import type { connection, connectionDetails } from './v1/connections.ts';
import type { importReport } from './v1/csv-types.ts';
import type { apiError } from './v1/error.ts';
import type { usagePoint } from './v1/history.ts';
import type { node } from './v1/nodes.ts';
import type { overview, trafficSample } from './v1/overview.ts';
import type { recording, recordingPage } from './v1/recordings.ts';
import type { reverseHost } from './v1/reverse-hosts.ts';
import type { listedRoute, routeTrial } from './v1/routes.ts';
import type { serverInfo } from './v1/server.ts';
import type { newToken, token, whoami } from './v1/tokens.ts';
import type { user } from './v1/user-view.ts';
import type { userPatch, usersQuery } from './v1/users.ts';

export type { ImportProgress } from '../gateway/audit/journal.ts';
export type { RouteInput } from '../gateway/routes/route.ts';
export type { Explanation } from '../gateway/rules/explain.ts';

export interface Page<Item> {
  items: Item[];
  total: number;
}

export type ListedUser = z.output<typeof user>;
export type UserBody = z.input<typeof accountInput>;
export type UserPatch = z.input<typeof userPatch>;
export type UsersQuery = Partial<z.output<typeof usersQuery>>;
export type BulkAction = z.input<typeof bulkAction>;
export type BulkResult = z.output<typeof bulkResult>;
export type ImportReport = z.output<typeof importReport>;
export type UsagePoint = z.output<typeof usagePoint>;
export type Connection = z.output<typeof connection>;
export type ConnectionDetails = z.output<typeof connectionDetails>;
export type Ban = z.output<typeof ban>;
export type AuditPage = z.output<typeof auditPage>;
export type LiveEntry = z.output<typeof liveEntry>;
export type ClusterNode = z.output<typeof node>;
export type Overview = z.output<typeof overview>;
export type TrafficSample = z.output<typeof trafficSample>;
export type ListedRoute = z.output<typeof listedRoute>;
export type RouteTrial = z.output<typeof routeTrial>;
export type ReverseHost = z.output<typeof reverseHost>;
export type Recording = z.output<typeof recording>;
export type RecordingPage = z.output<typeof recordingPage>;
export type Whoami = z.output<typeof whoami>;
export type Token = z.output<typeof token>;
export type NewToken = z.output<typeof newToken>;
export type ServerInfo = z.output<typeof serverInfo>;
export type ApiError = z.output<typeof apiError>;
