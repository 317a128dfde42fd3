import type { HostKeyPolicy } from '../../client/options.ts';
import type { Channel } from '../../protocol/channels/channel.ts';
import type { MaybePromise } from '../../protocol/channels/custom-handlers.ts';
import type { Link } from '../../protocol/io/link.ts';
import type { Context } from '../../server/api/context.ts';
import type { ConnectionOptions } from '../../server/api/options.ts';
import type { Session } from '../../server/api/session.ts';
import type { Side, Tap } from '../relay-channel.ts';
import type { UpstreamError } from '../upstream.ts';
import type { Remote } from './remote.ts';

export const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;

/** All in which the library's menu and the gateway's differ, for one connection. */
export interface MenuPlan {
  readonly context: Context;
  readonly options: Pick<
    ConnectionOptions,
    'allowPty' | 'allowSession' | 'maxSessions' | 'insecureLegacyAlgorithms'
  >;
  /** For remotes without their own. */
  readonly hostKey: HostKeyPolicy;
  readonly timeout: number;
  /** A line for users who have a terminal and no choice to make. */
  readonly notice?: string | undefined;
  remotes(): MaybePromise<readonly Remote[]>;
  menu?(session: Session, remotes: readonly Remote[]): MaybePromise<Remote | undefined>;
  allows?(remote: Remote): MaybePromise<boolean>;
  username?(session: Session, remote: Remote): MaybePromise<string | undefined>;
  /** A `ChannelOpenError` that prohibits is told to the user as such. */
  dial(remote: Remote, signal: AbortSignal): Promise<Link>;
  /** Sees the onward session from its first request, and nothing of the menu or the login. */
  tap?(remote: Remote, channels: Record<Side, Channel>): Tap;
  onFault(error: UpstreamError): void;
  report(error: unknown): void;
  /** Notes a request for the idle timeout. */
  touch(): void;
}
