import { once } from 'node:events';
import { expect, test } from 'vitest';
import { warn } from './errors.ts';

test('a warning gives the cause, as text', async () => {
  warn(new Error('Unreachable.', { cause: new Error('said \x1b[2J\n') }));
  const [warning] = await once(process, 'warning');
  expect(warning.message).toBe('Unreachable. ("said \\u001b[2J\\n")');
});
