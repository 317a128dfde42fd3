import { expect, test } from 'vitest';
import { normalizeArguments } from './arguments.ts';
import { createProgram } from './program.ts';

const normalized = (line) => normalizeArguments(createProgram(), line.split(' ')).join(' ');

test.each([
  ['-log-json=true -port=22', 'serve --log-json --port=22'],
  ['--log-json=0', 'serve'],
  ['shell -unsafe=T', 'shell --unsafe'],
  ['shell -unsafe -unsafe=false', 'shell'],
  ['shell -unsafe=false -unsafe', 'shell --unsafe'],
  ['user set ana --note --disable=false', 'user set ana --note --disable=false'],
  ['-version', '--version'],
  ['conf.json', 'serve --config conf.json'],
  ['check conf.json', 'check --config conf.json'],
  ['backup conf.json', 'backup conf.json'],
])('%s is read as %s', (line, expected) => {
  expect(normalized(line)).toBe(expected);
});

test.each(['-unsafe=no', '-unsafe=', '-unsafe=true=false'])('%s is refused', (flag) => {
  expect(() => normalized(`shell ${flag}`)).toThrow('--unsafe takes no value but true or false');
});
