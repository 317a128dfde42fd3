import { expect, test } from 'vitest';
import { createAccount } from '../accounts/account.ts';
import { restrictionsOf } from '../rules/key-options.ts';
import { judgeAction } from './relay-rules.ts';

function passes(action, fields = {}, { options = [], permissions = undefined } = {}) {
  const restrictions = restrictionsOf(options.map((name) => ({ name })));
  return !judgeAction(
    { account: createAccount('ana', fields), restrictions, forbid: [], permissions },
    action,
  );
}

const to = (host, port = 22) => ({ kind: 'local_forward', endpoint: { host, port } });
const at = (host, port) => ({ kind: 'remote_forward', endpoint: { host, port } });
const ALL = [to('any host'), at('', 80), { kind: 'socket_forward' }, { kind: 'other' }];

test('without rules everything passes, and a list or a file confines every kind of forward', () => {
  expect(ALL.filter((action) => passes(action))).toEqual(ALL);
  expect(ALL.filter((action) => passes(action, { allow: ['db'] }))).toEqual([]);
  expect(ALL.filter((action) => passes(action, {}, { permissions: new Map() }))).toEqual([]);
  expect(ALL.filter((action) => passes(action, {}, { options: ['no-port-forwarding'] }))).toEqual(
    [],
  );
  expect(passes({ kind: 'shell' }, { allow: [] })).toBe(true);
});

test.each([
  '127.1',
  '2130706433',
  '::ffff:127.0.0.1',
  '0.0.0.0',
  'LocalHost.',
  'DB.example.',
  '64:ff9b::7f00:1',
  'a b',
])('%s is denied', (host) => {
  expect(passes(to(host), { deny: ['127.0.0.0/8', 'db.example'] })).toBe(false);
});

test('listen is held against what is asked for, since the upstream will bind just that', () => {
  const fields = { listen: ['8000-8099'] };
  const asked = [
    at('localhost', 8000),
    at('127.0.0.1', 8099),
    at('', 8000),
    at('0.0.0.0', 8000),
    at('localhost', 0),
  ];
  expect(asked.map((action) => passes(action, fields))).toEqual([true, true, false, false, false]);
});

test('@private does not grant every interface of the upstream', () => {
  const asked = ['10.0.0.5', '', '*', '0.0.0.0', '::'].map((host) => at(host, 8000));
  expect(asked.filter((action) => passes(action, { listen: ['@private:8000'] }))).toEqual([
    asked[0],
  ]);
});

test('a key can be kept from the agent and from X11', () => {
  for (const [kind, option] of [
    ['agent', 'no-agent-forwarding'],
    ['x11', 'no-x11-forwarding'],
  ])
    expect(
      [[], [option], ['restrict']].map((options) => passes({ kind }, {}, { options })),
    ).toEqual([true, false, false]);
});
