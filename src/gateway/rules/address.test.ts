import { expect, test } from 'vitest';
import { normaliseName, parseSystemAddress } from './address.ts';

test.each([
  ['::ffff:10.0.0.1', '10.0.0.1'],
  ['::10.0.0.1', '::a00:1'],
  ['fe80::1%eth0', 'fe80::1'],
])('a peer at %s is %s', (reported, address) => {
  expect(String(parseSystemAddress(reported))).toBe(address);
});

test.each([
  ['DB.Example.', 'db.example'],
  ['bücher.example', 'xn--bcher-kva.example'],
  ['_srv.é-1.example', '_srv.xn---1-9ia.example'],
  ['１２７.1', '127.0.0.1'],
])('%j is spelt %j', (text, name) => {
  expect(normaliseName(text)).toBe(name);
});

// A relayed forward passes the name on as it came, so a rule must not judge a part of it.
test.each([
  'ok.example#é.other.example',
  'ok.example/é',
  'ok.example?é',
  'ok.example\\é',
  'ok.example＃.other.example',
  'é.exa\nmple',
  'é%2eexample',
  'é.example:22',
])('%j is no name', (text) => {
  expect(normaliseName(text)).toBeUndefined();
});
