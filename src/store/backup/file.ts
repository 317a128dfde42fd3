import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { syncFolder } from '../../protocol/io/private-file.ts';
import { SCHEMA_VERSION } from '../migrations.ts';
import { type BackupRecord, FORMAT_VERSION, type Header, header, record } from './format.ts';

/** Only its owner can read the file, and it appears whole or not at all. */
export async function writeBackupFile<Result>(
  path: string,
  fill: (write: (record: object) => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const draft = `${path}.${randomUUID()}.partial`;
  const file = await open(draft, 'wx', 0o600).catch((error) =>
    Promise.reject(new Error(`cannot write ${path}: ${codeOf(error) ?? messageOf(error)}`)),
  );
  const gzip = createGzip();
  const written = pipeline(gzip, file.createWriteStream({ flush: true }));
  written.catch(() => {});
  try {
    const result = await fill(async (line) => {
      if (!gzip.write(`${JSON.stringify(line)}\n`))
        await Promise.race([once(gzip, 'drain'), written]);
    });
    gzip.end();
    await written;
    await rename(draft, path);
    syncFolder(dirname(path));
    return result;
  } catch (error) {
    throw codeOf(error) === 'ENOSPC' ? new Error(`cannot write ${path}: the disk is full`) : error;
  } finally {
    gzip.destroy();
    await rm(draft, { force: true });
  }
}

/** `records` throws before its end unless the file is whole, so what is done with them must be undoable. */
export async function readBackupFile(
  path: string,
): Promise<{ header: Header; records: AsyncIterable<BackupRecord> }> {
  const file = await open(path).catch((error) =>
    Promise.reject(new Error(`cannot read ${path}: ${codeOf(error) ?? messageOf(error)}`)),
  );
  const gunzip = createGunzip();
  pipeline(file.createReadStream(), gunzip).catch(() => {});
  const lines = jsonLines(gunzip);
  const first = header.safeParse((await lines.next().catch(() => undefined))?.value);
  if (!first.success) throw new Error(`${path} is not a backup of Sallyport, or is damaged`);
  if (first.data.version > FORMAT_VERSION || first.data.schema > SCHEMA_VERSION)
    throw new Error(`${path} is from a newer release`);

  async function* records(): AsyncGenerator<BackupRecord> {
    let isWhole = false;
    try {
      for await (const line of lines) {
        const next = record.parse(line);
        isWhole = 'end' in next;
        yield next;
      }
    } catch {
      isWhole = false;
    }
    if (!isWhole) throw new Error(`${path} is damaged or cut off; nothing was changed`);
  }
  return { header: first.data, records: records() };
}

/** Not `readline`, which reads far ahead of a slow consumer. */
async function* jsonLines(stream: Readable): AsyncGenerator<unknown> {
  let rest = '';
  for await (const chunk of stream.setEncoding('utf8')) {
    const [first = '', ...others] = String(chunk).split('\n');
    const lines = [rest + first, ...others];
    rest = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line);
  }
}
