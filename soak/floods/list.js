// Every flood. `listener` is flooded, and is also the real users' way in.
const P521_RSA = { kex: 'ecdh-sha2-nistp521', hostKey: 'rsa-sha2-512' };
const exchange = (kex, hostKey) => ({ kind: 'exchange', kex, hostKey });
/** Those that are dropped come back a second later. */
const silent = (listener) => ({ kind: 'silent', listener, connections: 10_000, pauseMs: 1000 });
/** By default loopback is never banned, so the other floods go on where real ones would be cut short. */
const WITH_BANS = { bans: { exempt: [] } };

const FROM_ONE_AND_MANY = {
  'silent, SSH': silent('ssh'),
  'silent, TLS': silent('tls'),
  'silent, web': silent('web'),
  'silent, admin': silent('admin'),
  'key exchanges, curve25519': exchange('curve25519-sha256'),
  'key exchanges, ML-KEM': exchange('mlkem768x25519-sha256'),
  'key exchanges, group16': exchange('diffie-hellman-group16-sha512'),
  'key exchanges, group18 with RSA': exchange('diffie-hellman-group18-sha512', 'rsa-sha2-512'),
  'key exchanges, P-521 with RSA': { kind: 'exchange', ...P521_RSA },
  'key exchanges, 256 KiB behind each': { kind: 'exchange', ...P521_RSA, trailingBytes: 2 ** 18 },
  'TLS handshakes, X25519': { kind: 'tls', listener: 'tls', group: 'X25519' },
  'TLS handshakes, P-521': { kind: 'tls', listener: 'tls', group: 'P-521' },
  'rekeying before login, P-521 with RSA': { kind: 'rekeyAsStranger', ...P521_RSA },
  'rekeying after login, P-521 with RSA': { kind: 'rekeyAsUser', ...P521_RSA, connections: 100 },
  'key offers, P-521': { kind: 'offerKeys' },
  'guessing, unknown names': { kind: 'guess' },
  'guessing, a known name': { kind: 'guess', user: 'mallory' },
  "guessing, the real user's name": { kind: 'guess', user: 'ana' },
  'guessing, with bans': { kind: 'guess', user: 'ana', settings: WITH_BANS },
};

const FROM_NEW_ADDRESSES = {
  'key exchanges, P-521 with RSA': { kind: 'exchange', ...P521_RSA },
  "guessing, the real user's name": { kind: 'guess', user: 'ana' },
};

/** Those that connect fastest, and those that keep a worker from taking the next connection. */
const AT_WORKERS = Object.fromEntries(
  [
    'silent, SSH',
    'silent, web',
    'key exchanges, curve25519',
    'key exchanges, P-521 with RSA',
    'TLS handshakes, P-521',
    "guessing, the real user's name",
  ].map((name) => [`two workers, ${name}`, FROM_ONE_AND_MANY[name]]),
);

const from = (floods, sources, more) =>
  Object.entries(floods).flatMap(([name, flood]) =>
    sources.map((source) => ({
      listener: 'ssh',
      connections: 1000,
      ...flood,
      ...more,
      name: `${name}; ${source}`,
      source,
    })),
  );

export const FLOODS = [
  ...from(FROM_ONE_AND_MANY, ['one address', 'many networks']),
  ...from(FROM_NEW_ADDRESSES, ['ever new addresses of 16 networks']),
  // This flood never stops bringing new networks, so here the users have been in before.
  ...from(FROM_NEW_ADDRESSES, ['ever new networks'], { usersAreKnown: true }),
  ...from(AT_WORKERS, ['many networks'], { env: { WORKERS: '2' } }),
];
