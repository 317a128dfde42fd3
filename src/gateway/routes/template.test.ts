import { expect, test } from 'vitest';
import { fillUser } from './template.ts';

const captures = { username: 'ana', groups: [], names: {} };

test.each(['{{.Username}}', '{{ .Username }}', '{{- .Username -}}', '{{-\t.Username  }}'])(
  'fills in %j',
  (template) => expect(fillUser(template, captures)).toBe('ana'),
);

test.each(['{{-.Username}}', '{{.Username-}}', '{{{.Username}}}'])('refuses %j', (template) => {
  expect(() => fillUser(template, captures)).toThrow('cannot use');
});

test.each([' ', '{{'])('refuses an open action before a long run of %j', (filler) => {
  const template = `{{${filler.repeat(200_000)}`;
  expect(() => fillUser(template, captures)).toThrow('without its partner');
});
