import type { ConnectionHandlers, IncomingChannel } from '../../protocol/channels/multiplexer.ts';
import type { IncomingRequest } from '../../protocol/channels/requests.ts';
import { fillRandomly } from '../../protocol/io/random-pool.ts';
import type { ServerConnection } from '../../server/connection.ts';
import type { UsageTotals } from '../accounts/store.ts';
import { auditEntry } from '../audit/entry.ts';
import type { Gateway } from '../gateway.ts';
import type { Identity } from '../login/identify.ts';
import type { Activity } from './activity.ts';
import type { Service, Visit } from './service.ts';
import { TokenBucket } from './token-bucket.ts';

/** One logged-in connection. Whatever its service does, every byte is shaped and counted here. */
export class Tunnel implements ConnectionHandlers {
  readonly id = fillRandomly(Buffer.alloc(8)).toString('hex');
  readonly startedAt = Date.now();
  readonly connection: ServerConnection;
  readonly identity: Identity;
  readonly activity: Activity;
  readonly service: Service;
  readonly inbound: TokenBucket;
  readonly outbound: TokenBucket;
  bytesUp = 0;
  bytesDown = 0;
  readonly #gateway: Gateway;
  readonly #usage: Pick<UsageTotals, 'bytesUp' | 'bytesDown'>;
  #isActive = true;
  #activeAt = 0;

  constructor({ gateway, connection, identity, activity }: Visit, service: Service) {
    const { account } = identity;
    this.connection = connection;
    this.identity = identity;
    this.activity = activity;
    this.service = service;
    this.#gateway = gateway;
    this.#usage = identity.isVisitor
      ? { bytesUp: 0, bytesDown: 0 }
      : gateway.directory.usage.counter(account.username);
    this.inbound = new TokenBucket(
      () => account.limit_mbps_up || gateway.settings.defaultMbps.up,
      (bytes) => this.#count('bytesUp', bytes),
    );
    this.outbound = new TokenBucket(
      () => account.limit_mbps_down || gateway.settings.defaultMbps.down,
      // While the last uploads of a client that has left are delivered, the answers are dropped.
      (bytes) => connection.transport.closeReason || this.#count('bytesDown', bytes),
    );
    connection.onClose(({ message: reason }) => {
      const [username, address] = [account.username, connection.remote.host];
      const details = { bytes_up: this.bytesUp, bytes_down: this.bytesDown, reason };
      gateway.log.info({ user: username, from: address, ...details }, 'logged out');
      gateway.journal.record(auditEntry('logout', { username, address }, details));
    });
  }

  channel(incoming: IncomingChannel): void {
    this.#isActive = true;
    this.service.channel(incoming);
  }

  request(request: IncomingRequest): void {
    this.service.request(request);
  }

  tick(now: number): void {
    const { idleMs } = this.service;
    if (this.#isActive) this.#activeAt = now;
    this.#isActive = false;
    if (idleMs && now - this.#activeAt >= idleMs)
      this.connection.disconnect('The connection was idle for too long.');
    else this.service.tick?.(now);
  }

  #count(direction: 'bytesUp' | 'bytesDown', bytes: number): void {
    this.#isActive = true;
    const { account } = this.identity;
    this[direction] += bytes;
    this.#usage[direction] += bytes;
    this.#gateway.statistics[direction] += bytes;
    if (account.quota_bytes === 0) return;
    this.#gateway.sharedUsage.spent(account, bytes);
    // A client that has left cannot be disconnected, yet megabytes of its uploads may still wait.
    if (this.#gateway.roster.enforceQuota(account)) this.inbound.shut();
  }
}
