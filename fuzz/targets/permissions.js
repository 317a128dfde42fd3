// The permissions file.
import assert from 'node:assert/strict';
import { ConfigError } from '../../src/config/config-error.ts';
import { parsePermissions } from '../../src/config/permissions-syntax.ts';
import { unlessRefused } from '../support/oracles.js';

export const seeds = () => [
  "ana:\n  allow:\n    - '.*\\.example'\n    - db[0-9]+\n  deny: ['a|b']\nbob: ~\n",
  'a: &rules\n  allow: [x]\nb: *rules\nc:\n  <<: *rules\n# end\n',
  '{"007": {"deny": ["10.0.0.0/8", "a:22"]}}',
];
export const words = ['allow:', 'deny:', '__proto__', '!!', '---\n', '? ', '|\n', '(?i)', '{1000}'];
export const maxLength = 512;

const sizes = (permissions) =>
  [...permissions].map(([user, { allow, deny }]) => [user, allow.length, deny.length]);

export function fuzz(input) {
  const text = input.toString();
  const permissions = unlessRefused(ConfigError, () => parsePermissions('file', text));
  if (!permissions || /[\r\ufeff]/.test(text)) return;
  assert.deepEqual(sizes(parsePermissions('file', `# rules\n${text}`)), sizes(permissions));
}
