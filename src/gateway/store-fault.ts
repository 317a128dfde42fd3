import { messageOf } from '../protocol/errors.ts';

type Condition =
  'is unreachable' | 'is busy' | 'is read-only' | 'has a full disk' | 'cannot use its files';

/** The database failed for a reason of its own, and not for what it was asked. */
export class StoreFault extends Error {
  override name = 'StoreFault';
  /** Unlike the message, it tells nothing of hosts, paths or data. */
  readonly summary: string;
  readonly condition: Condition;

  constructor(condition: Condition, cause: unknown) {
    const summary = `the database ${condition}`;
    super(`${summary}: ${messageOf(cause)}`, { cause });
    this.summary = summary;
    this.condition = condition;
  }
}

/** Workers start together, and a script or another worker's import may hold the lock for a while. */
const START_PATIENCE_MS = 30_000;

/** For the writes of a start. Each try has done its own waiting by the time it fails. */
export async function outwaitingLocks<Result>(write: () => Promise<Result>): Promise<Result> {
  const deadline = performance.now() + START_PATIENCE_MS;
  for (;;) {
    try {
      return await write();
    } catch (error) {
      const isBusy = error instanceof StoreFault && error.condition === 'is busy';
      if (!isBusy || performance.now() > deadline) throw error;
    }
  }
}
