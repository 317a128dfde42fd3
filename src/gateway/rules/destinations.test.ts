// Nothing here is dialled or looked up: the rules are asked directly.
import { describe, expect, test, vi } from 'vitest';
import { parseNetwork } from './address.ts';
import { checkDestination } from './destinations.ts';
import { ProtectedPlaces } from './protected-places.ts';
import { parseRule } from './rule.ts';

const NAMES = {
  'db.example': ['10.0.0.5'],
  'www.example': ['93.184.216.34', '2606:2800:220:1::1'],
  'home.example': ['127.0.0.1'],
  'zero.example': ['0.0.0.0'],
  'mapped.example': ['::ffff:127.0.0.1'],
  'mixed.example': ['93.184.216.34', '10.0.0.5'],
  'metadata.example': ['169.254.169.254'],
  'xn--bcher-kva.example': ['93.184.216.35'],
};

/** The addresses that would be dialled, or why none. */
function judge(
  destination,
  {
    allow = ['*'],
    deny = [],
    places = new ProtectedPlaces(() => []),
    user = 'ana',
    resolve = async (name) => NAMES[name],
  },
) {
  const [, host, port] = /^(.*):(\d+)$/s.exec(destination);
  const isProtected = (address, atPort) => places.covers(address, atPort, user);
  const policy = { allow: allow.map(parseRule), deny: deny.map(parseRule), isProtected };
  return checkDestination({ host, port: Number(port) }, policy, resolve).then(
    ({ addresses }) => String(addresses),
    (error) => error.why,
  );
}

const [DENIED, NOT_ALLOWED, PROTECTED] = [
  'a deny rule matches',
  'no allow rule matches',
  'a protected address',
];

test.each([
  ...[
    '127.0.0.1',
    '127.1',
    '127.0.1',
    '2130706433',
    '0x7f000001',
    '0x7F.1',
    '0177.0.0.1',
    '127.0.0.1.',
  ],
  ...[
    '::ffff:127.0.0.1',
    '::FFFF:7f00:1',
    '[::ffff:127.0.0.1]',
    '64:ff9b::7f00:1',
    '0.0.0.0',
    '0',
    '::ffff:0.0.0.0',
  ],
  ...[
    'home.example',
    'HOME.Example.',
    'zero.example',
    'mapped.example',
    '１２７.０.０.１',
    '127。0。0。1',
  ],
])('a denied address is denied when written as %s', async (host) => {
  expect(await judge(`${host}:80`, { deny: ['127.0.0.1'] })).toBe(DENIED);
});

test.each(['db.example', 'DB.EXAMPLE', 'db.example.', 'ｄｂ.example'])(
  'a denied name is denied when written as %s',
  async (host) => {
    expect(await judge(`${host}:80`, { deny: ['Db.Example.'] })).toBe(DENIED);
  },
);

test.each([
  '',
  'a b',
  'db.example..',
  'db.example\0.x',
  'db.example\n',
  'fe80::1%eth0',
  'a/b',
  'x'.repeat(300),
])('the host %j is refused', async (host) =>
  expect(await judge(`${host}:80`, {})).toBe('not a valid host name'),
);

test.each([
  [['*'], 'www.example:443', '93.184.216.34,2606:2800:220:1::1'],
  [['*'], '127.1:80', '127.0.0.1'],
  [['*'], ':::80', '::1'],
  [['*'], 'www.example:0', 'not a valid port'],
  [['*'], 'www.example:65616', 'not a valid port'],
  [[], 'www.example:443', NOT_ALLOWED],
  [['db.example:5432'], 'db.example:5432', '10.0.0.5'],
  [['db.example:5432'], 'db.example:5433', NOT_ALLOWED],
  [['db.example'], '10.0.0.5:5432', NOT_ALLOWED],
  [['db.example'], 'db.example.evil:1', NOT_ALLOWED],
  [['db.example'], 'xdb.example:1', NOT_ALLOWED],
  [['*.example:400-500'], 'db.example:443', '10.0.0.5'],
  [['*.example'], 'example:443', NOT_ALLOWED],
  [['bücher.example'], 'BÜCHER.example:1', '93.184.216.35'],
  [['10.0.0.0/8:*'], 'db.example:1', '10.0.0.5'],
  [['::ffff:10.0.0.0/104'], '10.9.9.9:1', '10.9.9.9'],
  [['[2606:2800::/32]:443'], 'www.example:443', '2606:2800:220:1::1'],
  [['@public'], 'mixed.example:1', '93.184.216.34'],
  [['@private'], 'mixed.example:1', '10.0.0.5'],
])('allow %j makes %s into %s', async (allow, destination, expected) => {
  expect(await judge(destination, { allow })).toBe(expected);
});

test.each([
  '10.1.1.1',
  '172.16.0.1',
  '192.168.1.1',
  '100.64.0.1',
  '127.0.0.9',
  '0.1.2.3',
  '224.0.0.1',
  '255.255.255.255',
  '::1',
  'fd12::1',
  '::7f00:1',
  '2002:7f00:1::',
  '64:ff9b::a00:5',
])('%s is not public', async (host) =>
  expect(await judge(`${host}:80`, { allow: ['@public'] })).toBe(NOT_ALLOWED),
);

test('an address behind a NAT64 router is as public as the one that it stands for', async () => {
  const translated = '64:ff9b::5db8:d822';
  expect(await judge(`${translated}:80`, { allow: ['@private'] })).toBe(NOT_ALLOWED);
  expect(await judge(`${translated}:80`, { allow: ['@public'] })).toBe(translated);
  expect(await judge(`${translated}:80`, { deny: ['@private'] })).toBe(translated);
});

test('a deny that matches the name or any address wins over any allow', async () => {
  expect(await judge('db.example:1', { allow: ['db.example'], deny: ['@private'] })).toBe(DENIED);
  expect(await judge('db.example:1', { allow: ['10.0.0.5:1'], deny: ['db.*'] })).toBe(DENIED);
  expect(await judge('mixed.example:1', { deny: ['10.0.0.0/8'] })).toBe(DENIED);
  expect(await judge('db.example:26', { deny: ['*:25'] })).toBe('10.0.0.5');
});

test('a name is looked up once, and not at all if no answer could allow it', async () => {
  const resolve = vi.fn(async () => ['10.0.0.5']);
  await judge('secret.evil:1', { allow: ['db.example', '10.0.0.0/8:2'], resolve });
  await judge('secret.evil:1', { deny: ['*.evil'], resolve });
  await judge('db.example:1', { resolve });
  expect(resolve.mock.calls).toEqual([['db.example']]);
});

test('a name that is not allowed looks the same whether it exists or not', async () => {
  const resolve = () =>
    Promise.reject(Object.assign(new Error('not found'), { code: 'ENOTFOUND' }));
  const policy = { allow: [parseRule('@public')], deny: [], isProtected: () => false };
  const answer = (resolver) =>
    checkDestination({ host: 'db.example', port: 1 }, policy, resolver).catch(
      ({ reason, message }) => [reason, message],
    );
  expect(await answer(resolve)).toEqual(await answer(async () => ['10.0.0.5']));
});

describe('protected places', () => {
  test.each([
    '169.254.169.254',
    'metadata.example',
    '2852039166',
    '::ffff:169.254.169.254',
    '64:ff9b::a9fe:a9fe',
    'fe80::1',
    'fd00:ec2:0::254',
    'fd00:ec2::23',
    'fd20:ce::254',
    'fd00:c1::a9fe:a9fe',
    'fd00:a9fe:a9fe::1',
    'fd00:42::42',
    '100.100.100.200',
    '168.63.129.16',
  ])('%s is refused under any broad rule', async (host) => {
    const allow = [
      '*',
      '*:80',
      '@private',
      '@public',
      'metadata.example:80',
      '169.254.0.0/16:80',
      '169.254.169.254',
      '169.254.169.254:80-81',
    ];
    expect(await judge(`${host}:80`, { allow })).toBe(PROTECTED);
  });

  test('a rule for that very address and port opens one', async () => {
    expect(await judge('metadata.example:80', { allow: ['169.254.169.254:80'] })).toBe(
      '169.254.169.254',
    );
    expect(await judge('169.254.169.254:81', { allow: ['*', '169.254.169.254:80'] })).toBe(
      PROTECTED,
    );
  });

  test('a listener is protected at every address of this machine, until it closes', async () => {
    const places = new ProtectedPlaces(() => ['198.51.100.7', '2001:db8::7'].map(parseNetwork));
    const lift = places.add({ host: '::', port: 2222 });
    for (const host of [
      '127.0.0.1',
      '127.9.9.9',
      '0.0.0.0',
      '::1',
      '198.51.100.7',
      '2001:db8::7',
    ]) {
      expect(await judge(`${host}:2222`, { places })).toBe(PROTECTED);
    }
    expect(await judge('198.51.100.8:2222', { places })).toBe('198.51.100.8');
    lift();
    expect(await judge('127.0.0.1:2222', { places })).toBe('127.0.0.1');
  });

  test('a remote database is protected at its own address', async () => {
    const places = new ProtectedPlaces(() => []);
    places.add({ host: '10.0.0.5', port: 5432 });
    expect(await judge('db.example:5432', { places })).toBe(PROTECTED);
    expect(await judge('127.0.0.1:5432', { places })).toBe('127.0.0.1');
  });

  test('a -R port is open to its own account only', async () => {
    const places = new ProtectedPlaces(() => []);
    places.add({ host: '127.0.0.1', port: 8000 }, 'ana');
    expect(await judge('127.0.0.1:8000', { places })).toBe('127.0.0.1');
    expect(await judge('127.0.0.1:8000', { places, user: 'kiosk' })).toBe(PROTECTED);
  });
});

test.each([
  '',
  '10.0.*',
  '10.0.0.x',
  '192.168.1.1-50',
  '10.0.0.1-10.0.0.9',
  '6881-6889',
  '127.1',
  '8080',
  '10.0.0.0/33',
  'a:0',
  'a:65536',
  'a:9-1',
  'a:',
  'a:b',
  '@internet',
  'a b',
  'http://a',
  'a..b',
])('the rule %j is an error', (text) => expect(() => parseRule(text)).toThrow(/must be|in full/));
