import { expect, test } from 'vitest';
import { KeyError } from '../errors.ts';
import { generateKey } from './private-key.ts';
import { parseRevocationList } from './revocation-list.ts';

const { publicKey } = await generateKey();
const wide = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-16', [wide('\ufeff# revoked'), Buffer.from(`\n${publicKey}\n`)]],
  ['UTF-8', [Buffer.from('# revoked'), wide(`${publicKey}`)]],
])('a comment in %s does not hide a key that was appended in the other encoding', (_, parts) => {
  expect(() => parseRevocationList(Buffer.concat(parts))).toThrow(KeyError);
});

test('a list that is all UTF-16 is read', () => {
  const list = parseRevocationList(wide(`\ufeff# revoked\r\n${publicKey}\r\n`));
  expect(list.isRevoked(publicKey)).toBe(true);
});
