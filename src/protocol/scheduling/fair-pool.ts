import { FairQueue } from './fair-queue.ts';
import { type Rank, Ranking } from './ranking.ts';

export interface PoolLimits {
  running: number;
  runningPerGroup: number;
  waiting: number;
  /** What a task fails with when the queue overflows. */
  overflow(): Error;
}

interface Job {
  group: string;
  rank: Rank | undefined;
  start(): void;
  refuse(reason: unknown): void;
}

const isRanked = (job: Job): job is Job & { rank: Rank } => job.rank !== undefined;

/**
 * Runs scarce work for groups in turn, so that one that floods the pool mostly delays itself.
 * A flood from thousands of groups makes that round long, so every second turn goes by rank.
 */
export class FairPool {
  readonly #limits: PoolLimits;
  readonly #waiting = new FairQueue<Job>();
  readonly #ranking = new Ranking<Job & { rank: Rank }>();
  readonly #running = new FairQueue<Job>();
  #goesByRank = false;

  constructor(limits: PoolLimits) {
    this.#limits = limits;
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** If `signal` aborts before the task's turn, it never runs. Without `rank`, it waits for its group's turn. */
  run<Result>(
    group: string,
    signal: AbortSignal,
    task: () => Promise<Result>,
    rank?: Rank,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abort = () => job.refuse(signal.reason);
      const stopWaiting = () => {
        signal.removeEventListener('abort', abort);
        this.#waiting.delete(group, job);
        if (isRanked(job)) this.#ranking.delete(job);
      };
      const job: Job = {
        group,
        rank,
        start: () => {
          stopWaiting();
          this.#running.add(group, job);
          void (async () => task())()
            .then(resolve, reject)
            .finally(() => {
              this.#running.delete(group, job);
              this.#startNext();
            });
        },
        refuse: (reason) => {
          stopWaiting();
          reject(reason);
        },
      };
      signal.addEventListener('abort', abort);
      this.#waiting.add(group, job);
      if (isRanked(job)) this.#ranking.add(job);
      this.#startNext();
      if (this.#waiting.size > this.#limits.waiting) {
        [...this.#waiting.largest()].at(-1)?.refuse(this.#limits.overflow());
      }
    });
  }

  #startNext(): void {
    const { running, runningPerGroup } = this.#limits;
    if (this.#running.size >= running) return;
    const mayGo = (group: string) => this.#running.itemsOf(group).size < runningPerGroup;
    const best = this.#goesByRank ? this.#ranking.best(({ group }) => mayGo(group)) : undefined;
    const job = best ?? this.#waiting.takeNext(mayGo);
    if (job) this.#goesByRank = !best;
    job?.start();
  }
}
