// SFTP requests on a real folder, which is made anew for each input.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { ProtocolError } from '../../src/protocol/errors.ts';
import { Reader } from '../../src/protocol/wire/reader.ts';
import { message, Writer } from '../../src/protocol/wire/writer.ts';
import { EXTENSIONS } from '../../src/server/sftp/extensions.ts';
import { fileError } from '../../src/server/sftp/file-system.ts';
import { localFolder } from '../../src/server/sftp/local-folder.ts';
import { Request, Response } from '../../src/server/sftp/packets.ts';
import { tidyPaths } from '../../src/server/sftp/paths.ts';
import { speakSftp } from '../../src/server/sftp/serve-sftp.ts';
import { fenceIn } from '../support/fence.js';
import { reads } from '../support/oracles.js';
import { raise } from '../support/puppet.js';
import { readScript, SCRIPT_WORDS, script, wireWords } from '../support/script.js';

const [READ_ONLY, UNFRAMED, LINK_FIRST] = [1, 2, 4];
const ROOT = join(import.meta.dirname, 'served');
const MAX_WRITTEN = 1024 * 1024;

const ask = (type, ...texts) =>
  texts.reduce((all, one) => all.string(one), message(type).uint32(7));
const open = (path, flags) => ask(Request.Open, path).uint32(flags).uint32(4).uint32(0o4644);
const change = (request) => request.uint32(13).uint64(3).uint32(0o6755).uint32(1).uint32(2);
const extended = (name, ...texts) => ask(Request.Extended, `${name}@openssh.com`, ...texts);
const copy = ask(Request.Extended, 'copy-data', '1').uint64(0).uint64(0).string('2').uint64(0);
const init = () => message(Request.Init).uint32(3);

export const seeds = () =>
  [
    [open('f', 3), ask(Request.Read, '1').uint64(1).uint32(9), ask(Request.Close, '1')],
    [open('up/g', 0x1a), ask(Request.Write, '1').uint64(0).string('x'), extended('fsync', '1')],
    [open('f', 1), open('d/g', 0x2e), copy, change(ask(Request.FsetStat, '2'))],
    [ask(Request.OpenDir, '/'), ask(Request.ReadDir, '1'), ask(Request.Fstat, '1')],
    [ask(Request.Symlink, '../../x', 'd/l'), open('d/l', 0x0a), ask(Request.ReadLink, 'd/l')],
    [ask(Request.MkDir, 'e').uint32(0), ask(Request.Rename, 'd', 'e/d'), ask(Request.RmDir, 'e')],
    [change(ask(Request.SetStat, 'up/f')), change(extended('lsetstat', 'up'))],
    [extended('hardlink', 'f', 'g'), extended('posix-rename', 'g', 'up'), ask(Request.Remove, 'f')],
    [ask(Request.Stat, 'up'), ask(Request.Lstat, '..'), ask(Request.RealPath, 'up/up/d')],
    [extended('statvfs', '/'), extended('limits'), extended('expand-path', '~/d')],
  ].flatMap((requests) => [0, READ_ONLY].map((mode) => script(mode, init(), ...requests)));

export const words = [
  ...SCRIPT_WORDS,
  ...wireWords(...Object.keys(EXTENSIONS), '..', '/', 'up', 'd/l', 'd/l/x', '../..', '1', '2'),
];
export const maxLength = 1024;

let opened;
export function replaceSystem() {
  opened = fenceIn(ROOT);
}

/** Every name with its state. It also gives back the rights that are needed to remove them. */
function contentsOf(path) {
  const stats = fs.lstatSync(path);
  assert(!stats.isFile() || !(stats.mode & 0o6000), 'a set-id file');
  if (!stats.isDirectory()) return [stats.mode, stats.size, stats.mtimeMs, stats.nlink];
  if (~stats.mode & 0o700) fs.chmodSync(path, 0o700);
  const names = fs.readdirSync(path);
  return [stats.mode, ...names.map((name) => [name, contentsOf(join(path, name))])];
}

let pristine;
function makeFolder() {
  fs.rmSync(ROOT, { recursive: true, force: true });
  fs.mkdirSync(join(ROOT, 'd'), { recursive: true });
  fs.writeFileSync(join(ROOT, 'f'), 'contents');
  fs.symlinkSync('..', join(ROOT, 'up'));
  return JSON.stringify(contentsOf(ROOT));
}

/** A copy of a sparse file would fill the disk. */
function withQuota(folder) {
  let written = 0;
  async function open(...args) {
    const file = await folder.open(...args);
    async function write(position, bytes) {
      written += bytes.length;
      if (written > MAX_WRITTEN) throw fileError('ENOSPC');
      return file.write(position, bytes);
    }
    return { ...file, write, sync() {} };
  }
  return { ...folder, open };
}

const framesOf = (bytes) => new Reader(bytes).repeated((reader) => reader.string());

export async function fuzz(input) {
  const { mode, messages } = readScript(input);
  const framed = messages.reduce((all, one) => all.string(one), new Writer()).build();
  const output = [];
  const stream = new Duplex({
    readableObjectMode: true,
    read() {},
    write: (chunk, _, done) => done(null, output.push(chunk)),
  });
  for (const piece of reads(mode & UNFRAMED ? input.subarray(1) : framed, mode)) stream.push(piece);
  stream.push(null);

  pristine ??= makeFolder();
  const setting = {
    fs: withQuota(localFolder(ROOT, { readOnly: Boolean(mode & READ_ONLY) })),
    paths: tidyPaths('/'),
    signal: new AbortController().signal,
    isTargetFirst: !(mode & LINK_FIRST),
  };
  const isWhole = await speakSftp(stream, setting, raise).then(
    () => true,
    (error) => assert(error instanceof ProtocolError, error),
  );

  assert(
    opened.splice(0).every(({ fd }) => fd === -1),
    'a file is left open',
  );
  const isChanged = JSON.stringify(contentsOf(ROOT)) !== pristine;
  if (isChanged) pristine = undefined;
  assert(!(isChanged && mode & READ_ONLY), 'a read-only folder has changed');
  const replies = framesOf(Buffer.concat(output));
  assert(!replies.some((reply) => reply.includes(ROOT)), 'the real path is shown');
  if (mode & UNFRAMED) return;
  if (isWhole) assert.equal(replies.length, messages.length);
  for (const [index, reply] of replies.entries())
    if (index === 0) assert.equal(reply[0], Response.Version);
    else assert.equal(reply.readUInt32BE(1), messages[index].readUInt32BE(1));
}
