// The request with which a revssh client registers its name.
import assert from 'node:assert/strict';
import { ProtocolError } from '../../src/protocol/errors.ts';
import { decodeRegistration, encodeRegistration } from '../../src/reverse/wire.ts';
import { KEYS } from '../support/keys.js';
import { unlessRefused } from '../support/oracles.js';

const keys = KEYS.map(({ publicKey }) => publicKey);

export const seeds = () =>
  [[], keys, ...keys.map((key) => [key])].map((some) =>
    encodeRegistration({ hostname: 'host', username: 'ana', keys: some }),
  );
export const words = [',,,,,,,,,,,,,,,,', '00000000'];

function decode(bytes) {
  try {
    return unlessRefused(ProtocolError, () => decodeRegistration(bytes));
  } catch (error) {
    assert.match(error.message, /^a name is too long|^it has over/);
  }
}

export function fuzz(input) {
  const registration = decode(input);
  if (!registration) return;
  assert(registration.hostname.length <= 255 && registration.keys.length <= 256);
  assert.deepEqual(decodeRegistration(encodeRegistration(registration)), registration);
}
