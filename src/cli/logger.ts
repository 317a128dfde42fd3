import { fstatSync, writeSync } from 'node:fs';
import { type Logger, pino, stdTimeFunctions } from 'pino';
import { printableJson } from './terminal.ts';

/** Beyond this, lines are dropped: a log reader that stalls must not stall or bloat the gateway. */
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;

/** Writes to stderr: a line of JSON for each event, or a readable line on a terminal. */
export async function createLogger(level: string, forceJson = false): Promise<Logger> {
  const { stderr } = process;
  const format =
    stderr.isTTY && !forceJson
      ? (await import('pino-pretty')).prettyFactory({
          singleLine: true,
          colorize: stderr.hasColors(),
          translateTime: 'SYS:HH:MM:ss',
          errorLikeObjectKeys: ['err'],
        })
      : (line: string) => line;
  const options = {
    level,
    base: null,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const put = fstatSync(stderr.fd).isFile() ? toFile(stderr.fd) : toStream(stderr);
  let lost = 0;
  const logger: Logger = pino(options, {
    write(line) {
      if (!put(printableJson(format(line)))) return void lost++;
      const lines = lost;
      lost = 0;
      if (lines > 0) logger.warn({ lines }, 'lines of this log were lost');
      if (lost > 0) lost = lines;
    },
  });
  return logger;
}

/** Returns whether the line was taken. */
type Put = (line: string) => boolean;

function toStream(stream: NodeJS.WriteStream): Put {
  return (line) => {
    const hasRoom = stream.writableLength < MAX_UNWRITTEN_BYTES;
    if (hasRoom) stream.write(line);
    return hasRoom;
  };
}

/** Node's stream does not tell when a full disk cuts a line short, which would spoil the next one too. */
function toFile(descriptor: number): Put {
  let isTorn = false;
  return (line) => {
    const bytes = Buffer.from(isTorn ? `\n${line}` : line);
    try {
      isTorn = writeSync(descriptor, bytes) < bytes.length;
      return !isTorn;
    } catch {
      return false;
    }
  };
}
