import cluster from 'node:cluster';
import { formatEndpoint } from '../../protocol/channels/tcp-forwarding.ts';
import type { Listener } from '../../protocol/io/listener.ts';
import type { ListenAddress } from '../settings.ts';

interface Open {
  configured: ListenAddress;
  listener: Listener;
}

/** The gateway's SSH ports, which a reload may change. */
export class Listeners {
  readonly #listen: (endpoint: ListenAddress) => Promise<Listener>;
  #open: Open[] = [];
  #isClosed = false;

  constructor(listen: (endpoint: ListenAddress) => Promise<Listener>) {
    this.#listen = listen;
  }

  /** As bound. */
  get addresses(): ListenAddress[] {
    return this.#open.map(({ configured, listener }) => ({ ...configured, ...listener.address }));
  }

  /** Listeners that stay are not touched. If one cannot be opened, the old set is restored. */
  async change(wanted: readonly ListenAddress[]): Promise<void> {
    if (this.#isClosed) return;
    if (cluster.isWorker) this.#assertNoneMoves(wanted);
    const before = this.#open.map(({ configured }) => configured);
    try {
      await this.#become(wanted);
    } catch (error) {
      if (!this.#isClosed) await this.#become(before);
      throw error;
    }
  }

  /** For good. `addresses` stay as they were. */
  close(): void {
    if (!this.#isClosed) for (const { listener } of this.#open) listener.close();
    this.#isClosed = true;
  }

  /** Workers share each port, and it is free only once all have let it go. */
  #assertNoneMoves(wanted: readonly ListenAddress[]): void {
    const leaving = this.#open.filter(
      (open) => !wanted.some((one) => isSame(one, open.configured)),
    );
    const moving = wanted.find(
      (one) =>
        !this.#open.some((open) => isSame(one, open.configured)) &&
        leaving.some(({ listener }) => listener.address.port === one.port),
    );
    if (moving) throw new Error(`with workers, port ${moving.port} changes only at a restart`);
  }

  async #become(wanted: readonly ListenAddress[]): Promise<void> {
    const leaving = new Set(this.#open);
    const kept = withoutRepeats(wanted).map((configured) => {
      const same = [...leaving].find((open) => isSame(open.configured, configured));
      if (same) leaving.delete(same);
      return { configured, listener: same?.listener };
    });

    const next: Open[] = [];
    for (const { configured, listener } of kept) {
      // A port cannot move to another interface while it is held. All others stay until the end.
      if (!listener)
        this.#closeWhere(
          (open) => leaving.has(open) && open.listener.address.port === configured.port,
        );
      const open = { configured, listener: listener ?? (await this.#listen(configured)) };
      // The gateway began to stop while this port was being opened.
      if (this.#isClosed) return open.listener.close();
      if (!listener) this.#open.push(open);
      next.push(open);
    }
    this.#closeWhere((open) => leaving.has(open));
    this.#open = next;
  }

  #closeWhere(condition: (open: Open) => boolean): void {
    for (const { listener } of this.#open.filter(condition)) listener.close();
    this.#open = this.#open.filter((open) => !condition(open));
  }
}

const isSame = (a: ListenAddress, b: ListenAddress) =>
  formatEndpoint(a) === formatEndpoint(b) && a.tlsIndex === b.tlsIndex;

/** Each port 0 is a port of its own. */
const withoutRepeats = (endpoints: readonly ListenAddress[]) =>
  endpoints.filter(
    (one, index) => one.port === 0 || endpoints.findIndex((other) => isSame(one, other)) === index,
  );
