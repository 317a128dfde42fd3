// What passes between the supervisor and its workers. All else goes over the cluster's links.
import type { Counters } from '../../gateway/audit/statistics.ts';
import type { FromArchive, ToArchive } from '../../gateway/recording/archive/messages.ts';

export interface Seat {
  node: string;
  worker: number;
  workers: number;
  /** What all workers must agree on, and a reload cannot change. */
  fixedSettings: string;
  /** Of the worker that had this seat before. */
  counters: Counters | undefined;
}

/** Node's handle of a TCP connection from which nothing has been read. */
export interface Accepted {
  close(): void;
}

/** Comes with an `Accepted`, and names the port at which that arrived. */
interface Passed {
  connection: string;
}

export type ToWorker =
  | Passed
  | { seat: Seat }
  /** All workers have started. One of them says so in the log. */
  | { ready: { reports: boolean } }
  | { reload: true }
  | { archive: FromArchive }
  | { archiveEnded: string };

export type FromWorker =
  | Passed
  | { port: string; isOpen: boolean }
  /** Until then, Node would drop what it is sent. */
  | { listening: true }
  | { started: true }
  | { failed: string }
  | { counters: Counters }
  | { archive: ToArchive };
