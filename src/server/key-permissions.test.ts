import { expect, test } from 'vitest';
import { parseAuthorizedKey } from '../protocol/keys/authorized-key.ts';
import { generateKey } from '../protocol/keys/private-key.ts';
import { permissionsOfKey } from './key-permissions.ts';

const { publicKey } = await generateKey('ed25519');

test.each([
  ['command="backup"', { forceCommand: 'backup' }],
  ['restrict,pty', { forwarding: false, agentForwarding: false, pty: true }],
  ['no-touch-required,verify-required', { requireTouch: false, requireVerification: true }],
  ['command="backup",command="sh"', undefined],
  ['cert-authority', undefined],
  ['from="10.0.0.1"', undefined],
])('a line with %s grants %j', (options, granted) => {
  expect(permissionsOfKey(parseAuthorizedKey(`${options} ${publicKey}`).options)).toEqual(granted);
});
