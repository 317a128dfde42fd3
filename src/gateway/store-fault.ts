import { messageOf } from '../protocol/errors.ts';

type Condition =
  'is unreachable' | 'is busy' | 'is read-only' | 'has a full disk' | 'cannot use its files';

/** The database failed for a reason of its own, and not for what it was asked. */
export class StoreFault extends Error {
  override name = 'StoreFault';
  /** Unlike the message, it tells nothing of hosts, paths or data. */
  readonly summary: string;

  constructor(condition: Condition, cause: unknown) {
    const summary = `the database ${condition}`;
    super(`${summary}: ${messageOf(cause)}`, { cause });
    this.summary = summary;
  }
}
