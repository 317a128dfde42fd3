import type { Log } from './log.ts';

const PERIOD_MS = 10_000;
/** Of each message, so that a flood of one cannot hide another. */
const LINES_PER_PERIOD = 200;
/** A line counts once more for each time that its texts have this many characters. */
const USUAL_LENGTH = 256;

const lengthOf = (fields: object) =>
  Object.values(fields).reduce<number>(
    (total, value) => total + (typeof value === 'string' ? value.length : 0),
    0,
  );

/** For events that peers can cause at will: they get a share of the log, not the whole disk. */
export function rationed(log: Log): Log {
  const counts = new Map<string, { written: number; leftOut: number }>();

  function endPeriod(): void {
    for (const [about, { leftOut }] of counts)
      if (leftOut > 0) log.warn({ lines: leftOut, about }, 'log lines were left out');
    counts.clear();
  }

  const limited = (level: keyof Log) => (fields: object, message: string) => {
    if (counts.size === 0) setTimeout(endPeriod, PERIOD_MS).unref();
    const count = counts.get(message) ?? { written: 0, leftOut: 0 };
    counts.set(message, count);
    if (count.written >= LINES_PER_PERIOD) return void count.leftOut++;
    count.written += 1 + Math.floor(lengthOf(fields) / USUAL_LENGTH);
    log[level](fields, message);
  };
  return {
    debug: (fields, message) => log.debug(fields, message),
    info: limited('info'),
    warn: limited('warn'),
    error: limited('error'),
  };
}
