import type { SendHandle } from 'node:child_process';
import type { Worker } from 'node:cluster';
import type { Accepted, ToWorker } from './messages.ts';

/** The supervisor's half of `Passer`: it gives the connections that workers pass on to each in turn. */
export class Dealer {
  /** For each port, the workers that have it open, in the order of their turns. */
  readonly #turns = new Map<string, Set<Worker>>();
  /** Node sends a worker the next connection only once it has taken the last. */
  readonly #unsent = new Map<Accepted, Worker>();

  notePort(worker: Worker, port: string, isOpen: boolean): void {
    const workers = this.#turns.get(port) ?? new Set();
    if (isOpen) workers.add(worker);
    else workers.delete(worker);
    if (workers.size > 0) this.#turns.set(port, workers);
    else this.#turns.delete(port);
  }

  /** A worker that is slow to take its connections is passed over. If all are, it goes back `from` where it came. */
  deal(from: Worker, port: string, connection: Accepted): void {
    const workers = this.#turns.get(port) ?? new Set();
    const slow = new Set(this.#unsent.values());
    const worker = [...workers].find((one) => one.isConnected() && !slow.has(one)) ?? from;
    if (workers.delete(worker)) workers.add(worker);
    this.#unsent.set(connection, worker);
    const message: ToWorker = { connection: port };
    worker.send(message, connection as SendHandle, () => this.#release(connection));
  }

  leave(worker: Worker): void {
    for (const port of this.#turns.keys()) this.notePort(worker, port, false);
    for (const [connection, to] of this.#unsent) if (to === worker) this.#release(connection);
  }

  #release(connection: Accepted): void {
    if (this.#unsent.delete(connection)) connection.close();
  }
}
