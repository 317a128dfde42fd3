// One request can ask for a copy of any size.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { connect } from '../../../src/index.ts';
import { readFrames } from '../../../src/protocol/io/frames.ts';
import { Reader } from '../../../src/protocol/wire/reader.ts';
import { message, Writer } from '../../../src/protocol/wire/writer.ts';
import { cleanUp, tempDir } from '../../support/cleanup.ts';
import { until } from '../../support/wait.ts';
import { sftpServer } from './support.ts';

const [INIT, OPEN, EXTENDED] = [1, 3, 200];
const [TO_READ, TO_WRITE] = [1, 2];
const TERABYTE = 2 ** 40;

async function startCopy(input, output, from, to) {
  const answers = readFrames(output, 4096);
  const send = (packet) => input.write(new Writer().string(packet.build()).build());
  async function open(path, flags) {
    send(message(OPEN).uint32(7).string(path).uint32(flags).uint32(0));
    return new Reader((await answers.next()).value, 5).string();
  }
  send(message(INIT).uint32(3));
  await answers.next();
  const [source, target] = [await open(from, TO_READ), await open(to, TO_WRITE)];
  const copy = message(EXTENDED).uint32(7).string('copy-data');
  send(copy.string(source).uint64(0).uint64(0).string(target).uint64(0));
}

test('a file system that never waits holds up nobody, and its copy ends with the session', async () => {
  const MAX_WRITES = 1e6;
  let writes = 0;
  const file = {
    stat: () => ({ size: TERABYTE }),
    read: () => Buffer.alloc(writes < MAX_WRITES ? 1 : 0),
    write: () => void writes++,
    close: vi.fn(),
  };
  const { port, hostKey, errors } = await sftpServer(() => ({ open: () => file }));
  const client = await connect({ host: '127.0.0.1', port, user: 'a', hostKey: hostKey.publicKey });
  cleanUp(() => client.close());
  const session = await client.subsystem('sftp');
  await startCopy(session, session, 'from', 'to');
  await until(() => writes > 0);
  await client.close();
  await expect.poll(() => file.close).toHaveBeenCalledTimes(2);
  expect(writes).toBeLessThan(MAX_WRITES);
  expect(errors).toEqual([]);
});

test("internal-sftp's copy ends with the session, though nobody ends its process", async () => {
  const sparse = join(tempDir(), 'sparse');
  writeFileSync(sparse, '');
  truncateSync(sparse, TERABYTE);
  const child = spawn(process.execPath, ['dist/sshd/system/sftp/main.js', '{"folders":[]}']);
  cleanUp(() => child.kill());
  await startCopy(child.stdin, child.stdout, sparse, '/dev/null');
  child.stdin.end();
  child.stdout.destroy();
  expect(await once(child, 'exit')).toEqual([expect.any(Number), null]);
});
