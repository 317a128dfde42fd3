import type { Gateway } from '../gateway.ts';
import { censusOf, type TakeCensus } from './census.ts';
import { Figures } from './figures.ts';
import { LiveConnections } from './live-connections.ts';
import type { Ask } from './peers.ts';
import { AllRecordings } from './recordings.ts';

/** The gateway as its operators see it: all workers and nodes as one. */
export class Everywhere {
  readonly census: TakeCensus;
  readonly connections: LiveConnections;
  readonly figures: Figures;
  readonly recordings: AllRecordings;
  /** For what is about to be read from the store, which may work although writing does not. */
  readonly save: Ask<'usage' | 'audit', void>;

  constructor(gateway: Gateway) {
    const { peers, directory, journal, recorder } = gateway;
    this.census = censusOf(gateway);
    this.connections = new LiveConnections(gateway);
    this.figures = new Figures(gateway);
    this.recordings = new AllRecordings(recorder.disk, peers);
    this.save = peers.question('save', (what) =>
      (what === 'usage' ? directory.saveUsage() : journal.flush()).catch(() => {}),
    );
  }
}
