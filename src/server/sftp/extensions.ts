// OpenSSH's additions to SFTP (PROTOCOL §4).
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Writer } from '../../protocol/wire/writer.ts';
import { fileError, type SftpFileSystem } from './file-system.ts';
import { MAX_HANDLES } from './handles.ts';
import {
  done,
  having,
  type Operation,
  oneName,
  readPath,
  readRawPath,
  realPath,
} from './operations.ts';
import {
  type Answer,
  END_OF_FILE,
  MAX_DATA_LENGTH,
  MAX_PACKET_LENGTH,
  OK,
  Response,
  readAttributes,
  readOffset,
} from './packets.ts';

interface Extension {
  version: string;
  /** It is announced only if the file system has this. */
  needs?: keyof SftpFileSystem;
  run: Operation;
}

const MAX_NAME_LENGTH = 255;

const numbers = (values: number[]): Answer => ({
  type: Response.Extended,
  fields: values.reduce((writer, value) => writer.uint64(value), new Writer()).build(),
});

async function space(fs: SftpFileSystem, path: string): Promise<Answer> {
  const { bsize, blocks, bfree, bavail, files, ffree } = await having(fs, 'space').space(path);
  const [id, flags] = [0, 0];
  return numbers([
    bsize,
    bsize,
    blocks,
    bfree,
    bavail,
    files,
    ffree,
    ffree,
    id,
    flags,
    MAX_NAME_LENGTH,
  ]);
}

const copyData: Operation = async (request, { handles, signal }) => {
  const [source, from, length] = [
    handles.file(request, 'read'),
    readOffset(request),
    readOffset(request),
  ];
  const [target, to] = [handles.file(request, 'write'), readOffset(request)];
  if (source === target || source.path === target.path) throw fileError('EINVAL');
  // Fixed now: two names can lead to one file, which would grow for as long as it is read.
  const available = Math.max(0, (await source.file.stat()).size - from);
  const total = length === 0 ? available : Math.min(length, available);
  let copied = 0;
  while (copied < total) {
    // A file system that answers at once would leave no turn to others, nor to the session's end.
    await nextTurn();
    if (signal.aborted) throw fileError('EIO');
    const bytes = await having(source.file, 'read').read(
      from + copied,
      Math.min(total - copied, MAX_DATA_LENGTH),
    );
    if (bytes.length === 0) break;
    await having(target.file, 'write').write(
      to + copied,
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    );
    copied += bytes.length;
  }
  return copied < length ? END_OF_FILE : OK;
};

export const EXTENSIONS: Readonly<Record<string, Extension>> = {
  'posix-rename@openssh.com': {
    version: '1',
    needs: 'rename',
    run: (request, { fs, paths }) =>
      done(having(fs, 'rename').rename(readPath(request, paths), readPath(request, paths), true)),
  },
  'statvfs@openssh.com': {
    version: '2',
    needs: 'space',
    run: (request, { fs, paths }) => space(fs, readPath(request, paths)),
  },
  'fstatvfs@openssh.com': {
    version: '2',
    needs: 'space',
    run: (request, { fs, handles }) => space(fs, handles.any(request).path),
  },
  'hardlink@openssh.com': {
    version: '1',
    needs: 'hardlink',
    run: (request, { fs, paths }) =>
      done(having(fs, 'hardlink').hardlink(readPath(request, paths), readPath(request, paths))),
  },
  'fsync@openssh.com': {
    version: '1',
    run: (request, { handles }) => done(having(handles.file(request).file, 'sync').sync()),
  },
  'lsetstat@openssh.com': {
    version: '1',
    needs: 'setAttributes',
    run: (request, { fs, paths }) =>
      done(
        having(fs, 'setAttributes').setAttributes(
          readPath(request, paths),
          readAttributes(request),
          false,
        ),
      ),
  },
  'limits@openssh.com': {
    version: '1',
    run: async () => numbers([MAX_PACKET_LENGTH, MAX_DATA_LENGTH, MAX_DATA_LENGTH, MAX_HANDLES]),
  },
  'expand-path@openssh.com': {
    version: '1',
    run: (request, { fs, paths }) =>
      realPath(fs, paths, paths.resolve(readRawPath(request, paths).replace(/^~(?=\/|$)/, '.'))),
  },
  'home-directory': { version: '1', run: async (_, { paths }) => oneName(paths, paths.home) },
  'copy-data': { version: '1', run: copyData },
};
