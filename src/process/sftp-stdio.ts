import { writeSync } from 'node:fs';
import { Duplex } from 'node:stream';
import { codeOf, messageOf } from '../protocol/errors.ts';
import type { Scope } from '../server/sftp/operations.ts';
import { speakSftp } from '../server/sftp/serve-sftp.ts';

const READER_CHECK_MS = 1000;

/**
 * Aborts once nobody is left to take an answer, so that a long copy stops. The input's end does not
 * tell: a client may still wait after it. On a socket, even a write of nothing does.
 */
function whileAnswersAreRead(): AbortSignal {
  const gone = new AbortController();
  setInterval(() => {
    try {
      writeSync(1, Buffer.alloc(0));
    } catch (error) {
      if (codeOf(error) === 'EPIPE') gone.abort();
    }
  }, READER_CHECK_MS).unref();
  return gone.signal;
}

/** For a process that is one session's SFTP server. */
export async function speakSftpOnStdio(setting: Omit<Scope, 'handles' | 'signal'>): Promise<void> {
  const complain = (error: unknown) => process.stderr.write(`sftp: ${messageOf(error)}\n`);
  const signal = whileAnswersAreRead();
  const stream = Duplex.from({ readable: process.stdin, writable: process.stdout });
  try {
    await speakSftp(stream, { ...setting, signal }, complain);
  } catch (error) {
    complain(error);
    process.exitCode = 1;
  }
}
