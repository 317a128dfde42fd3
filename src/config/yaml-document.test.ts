import { expect, test } from 'vitest';
import { parseYaml } from './yaml-document.ts';

test.each(['<<', 'b'])('an alias under %s inside its own anchor is refused at its line', (key) => {
  expect(() => parseYaml('file', `a: &own\n  ${key}: *own\n`)).toThrow(
    /^file:2:.*inside its own anchor/,
  );
});
