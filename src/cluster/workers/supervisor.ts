import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import type { Log } from '../../gateway/log.ts';
import { newId } from '../../gateway/peers/alone.ts';
import { messageOf } from '../../protocol/errors.ts';
import { Dealer } from './dealer.ts';
import type { Accepted, FromWorker, Seat, ToWorker } from './messages.ts';
import { SharedArchive } from './shared-archive.ts';

/** A worker that keeps failing is tried less and less often. */
const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 10_000;

/** Keeps the workers of a node running. It binds the ports that they share, and serves nobody itself. */
export class Supervisor {
  readonly #log: Log;
  readonly #seats: Seat[];
  readonly #running = new Map<Worker, (message: ToWorker) => void>();
  readonly #archive = new SharedArchive();
  readonly #dealer = new Dealer();
  #isUp = false;
  #isStopping = false;

  constructor(workers: number, fixedSettings: string, log: Log) {
    const node = newId();
    this.#log = log;
    this.#seats = Array.from({ length: workers }, (_, index) => ({
      node,
      worker: index + 1,
      workers,
      fixedSettings,
      counters: undefined,
    }));
    // Else Node accepts here, into a queue without a bound that a busy worker hardly takes from.
    cluster.schedulingPolicy = cluster.SCHED_NONE;
    cluster.setupPrimary({ serialization: 'advanced' });
  }

  /** Rejects with the reason of the first worker that cannot start. */
  async start(): Promise<void> {
    try {
      await Promise.all(this.#seats.map((seat) => this.#launch(seat, FIRST_DELAY_MS)));
    } catch (error) {
      if (this.#isStopping) return;
      await this.stop('SIGINT');
      throw error;
    }
    this.#isUp = true;
    [...this.#running.values()].forEach((send, index) => {
      send({ ready: { reports: index === 0 } });
    });
  }

  reload(): void {
    for (const send of this.#running.values()) send({ reload: true });
  }

  /** Resolves when all have ended. It may be called again, with a more urgent signal. */
  async stop(signal: NodeJS.Signals): Promise<void> {
    this.#isStopping = true;
    const processes = [...this.#running.keys()].map((worker) => worker.process);
    for (const child of processes) child.kill(signal);
    await Promise.allSettled(processes.map((child) => once(child, 'exit')));
    this.#archive.close();
  }

  #launch(seat: Seat, delayMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const worker = cluster.fork();
      const launchedAt = performance.now();
      // A failure is handled as the end of the process.
      const send = (message: ToWorker) =>
        void (worker.isConnected() && worker.send(message, () => {}));
      let failure: string | undefined;
      let hasStarted = false;
      const ended = (cause: string) => {
        if (!this.#running.delete(worker)) return;
        this.#archive.leave(send);
        this.#dealer.leave(worker);
        const reason = failure ?? `a worker ended: ${cause}`;
        if (!this.#isUp && !hasStarted) return reject(new Error(reason));
        const hasLasted = performance.now() - launchedAt > MAX_DELAY_MS;
        this.#replace(seat, reason, hasLasted ? FIRST_DELAY_MS : delayMs);
      };

      this.#running.set(worker, send);
      worker.on('error', (error) => worker.process.pid === undefined && ended(messageOf(error)));
      worker.on('exit', (code, signal) => ended(signal ?? `status ${code}`));
      worker.on('message', (message: FromWorker, handle: unknown) => {
        if ('archive' in message) this.#archive.receive(send, message.archive);
        else if ('connection' in message)
          this.#dealer.deal(worker, message.connection, handle as Accepted);
        else if ('port' in message) this.#dealer.notePort(worker, message.port, message.isOpen);
        else if ('listening' in message) send({ seat });
        else if ('counters' in message) seat.counters = message.counters;
        else if ('failed' in message) failure = message.failed;
        else {
          hasStarted = true;
          resolve();
          if (this.#isUp) send({ ready: { reports: false } });
        }
      });
    });
  }

  #replace(seat: Seat, reason: string, delayMs: number): void {
    if (this.#isStopping) return;
    this.#log.error({ worker: seat.worker, reason }, 'a worker is being replaced');
    setTimeout(() => {
      if (this.#isStopping) return;
      this.#launch(seat, Math.min(2 * delayMs, MAX_DELAY_MS)).catch((error) =>
        this.#replace(seat, messageOf(error), MAX_DELAY_MS),
      );
    }, delayMs);
  }
}
