import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/cleanup.ts';
import { expandGlob } from './glob.ts';

const folder = tempDir();
mkdirSync(`${folder}/sub`);
for (const name of ['b.conf', 'B.conf', '10.conf', '.hidden.conf', 'b.conf~', 'a*', 'sub/c.conf'])
  writeFileSync(`${folder}/${name}`, '');
writeFileSync(`${folder}/🔑.txt`, '');

test.each([
  ['*.conf', ['10.conf', 'B.conf', 'b.conf']],
  ['.*', ['.hidden.conf']],
  ['*/?.conf', ['sub/c.conf']],
  ['[a-c].conf', ['b.conf']],
  ['[!b].conf', ['B.conf']],
  ['[c-aB].conf', ['B.conf']],
  ['[c-a].conf', []],
  ['[[:digit:]]*', ['10.conf']],
  ['?\\*', ['a*']],
  ['\\?*', []],
  ['?.txt', ['🔑.txt']],
  ['[.]*', []],
  ['[', []],
  ['absent', []],
  ['absent/*', []],
])('%s', (pattern, names) => {
  expect(expandGlob(`${folder}/${pattern}`)).toEqual(names.map((name) => `${folder}/${name}`));
});

test('many stars do not blow up on a name that nearly fits', () => {
  const other = tempDir();
  for (const end of ['b', 'c']) writeFileSync(`${other}/${'a'.repeat(200)}${end}`, '');
  expect(expandGlob(`${other}/${'*[a]*'.repeat(50)}b`)).toEqual([`${other}/${'a'.repeat(200)}b`]);
});

test('a folder that cannot be listed is an error, not an empty one', () => {
  const loop = `${tempDir()}/loop`;
  symlinkSync(loop, loop);
  expect(() => expandGlob(`${loop}/*`)).toThrow('ELOOP');
});
