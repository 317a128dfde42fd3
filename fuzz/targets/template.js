// Routes' templates. An input is a template, a username and what a pattern captured, a line each.
import assert from 'node:assert/strict';
import { isIP, isIPv4 } from 'node:net';
import { checkTemplate, fillHost, fillUser } from '../../src/gateway/routes/template.ts';
import { repeated, stretched, unlessRefused } from '../support/oracles.js';

export const seeds = () => [
  '{{.Username}}.example.com\nana',
  '10.0.{{ index .Groups 1 }}.{{- .Named.x -}}\nweb-1-2\n1\n2',
  'a{{index .Named "x"}}@b\nana\nb\nc',
  'fd00::{{index .Groups 0}}\n1',
];
export const words = [
  '{{',
  '}}',
  '{{- ',
  ' -}}',
  '.Username',
  '.Named.',
  'index ',
  '.Groups ',
].concat([
  '{{.Username}}',
  '__proto__',
  'constructor',
  '$&',
  '0x',
  repeated(' '),
  repeated('{{'),
  'xn--',
]);

/** What is left of a text without the characters that a user may add. */
const punctuation = (text) => text.replace(/[\w.@-]/g, '');

export function fuzz(input) {
  const text = input.toString();
  const [template, username = '', ...rest] = (stretched(text) ?? text).split('\n');
  const captures = { username, groups: [username, ...rest], names: { x: 2 } };
  unlessRefused(Error, () => checkTemplate(template, input.length % 2 === 0, captures));

  const user = unlessRefused(Error, () => fillUser(template, captures));
  const host = unlessRefused(Error, () => fillHost(template, captures));
  if (user === undefined && host === undefined) return;
  const fixed = template.split(/\{\{.*?\}\}/s);
  for (const filled of [user, host].filter((one) => one !== undefined)) {
    assert.equal(punctuation(filled), punctuation(fixed.join('')));
    assert(filled.startsWith(fixed[0]) && filled.endsWith(fixed.at(-1)));
  }
  if (user?.startsWith('-')) assert(fixed.join('').startsWith('-'), 'a user like an option');
  if (host === undefined) return;
  assert(isIP(host) || !/[\s/@\\?#\0]/.test(host), 'more than a host');
  if (fixed.length > 1 && /^\d+\.[\d.]*$/.test(fixed[0]) && /^[\d.]*$/.test(fixed.join('')))
    assert(isIPv4(host), 'an address has become a name');
}
