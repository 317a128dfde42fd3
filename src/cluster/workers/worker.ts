import type { SendHandle } from 'node:child_process';
import { publicPorts } from '../../gateway/arrive/public-ports.ts';
import type { Counters } from '../../gateway/audit/statistics.ts';
import type { OpenArchive } from '../../gateway/recording/archive-process.ts';
import type { Accepted, FromWorker, Seat, ToWorker } from './messages.ts';
import { Passer } from './passer.ts';
import { forgetFailedListens } from './shared-ports.ts';

const LINE_CHECK_MS = 500;

/** A worker's line to its supervisor. The worker ends when that line is cut. */
export class Supervised {
  onReload: () => void = () => {};
  readonly seat: Promise<Seat>;
  #onReady: (reports: boolean) => void = () => {};
  #archive: Parameters<OpenArchive> | undefined;

  constructor() {
    forgetFailedListens();
    const passer = new Passer(send);
    publicPorts.on('opened', (server) => passer.add(server));
    publicPorts.on('closed', (server) => passer.remove(server));
    this.seat = new Promise((onSeat) =>
      process.on('message', (message: ToWorker, handle: unknown) => {
        const [receive, ended] = this.#archive ?? [];
        if ('archive' in message) receive?.(message.archive);
        else if ('archiveEnded' in message) ended?.(message.archiveEnded);
        else if ('connection' in message) passer.receive(message.connection, handle as Accepted);
        else if ('seat' in message) onSeat(message.seat);
        else if ('ready' in message) this.#onReady(message.ready.reports);
        else this.onReload();
      }),
    );
    // Node sees to that, except while it waits for the receipt of a connection that was passed on.
    setInterval(() => process.connected || process.exit(0), LINE_CHECK_MS).unref();
    void send({ listening: true });
  }

  /** Resolves once all workers have, to whether it is this one that says so in the log. */
  started(): Promise<boolean> {
    return new Promise((resolve) => {
      this.#onReady = resolve;
      void send({ started: true });
    });
  }

  /** The supervisor reports it, so that it is not said once for each worker. */
  failed(reason: string): Promise<void> {
    return send({ failed: reason });
  }

  /** For a successor, so that no counter that was shown ever falls. */
  readonly keep = (counters: Counters): void => void send({ counters });

  readonly openArchive: OpenArchive = (...callbacks) => {
    this.#archive = callbacks;
    return {
      pid: undefined,
      send: (archive) => void send({ archive }),
      close: () => {
        this.#archive = undefined;
      },
    };
  };
}

const send = (message: FromWorker, connection?: Accepted) =>
  new Promise<void>((resolve) =>
    process.send?.(message, connection as SendHandle | undefined, () => resolve()),
  );
