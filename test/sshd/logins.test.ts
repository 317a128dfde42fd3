import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { checked } from '../../src/process/native/foreign.ts';
import { HOST_BOUND_METHOD } from '../../src/protocol/auth/key-requests.ts';
import { authRequest, encodeAnswers, signedData } from '../../src/protocol/auth/requests.ts';
import { listenPaused } from '../../src/protocol/io/listener.ts';
import { descriptorOf } from '../../src/protocol/io/socket-link.ts';
import { generateKey } from '../../src/protocol/keys/private-key.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { message } from '../../src/protocol/wire/writer.ts';
import { createSshd, LoginRefused, parseSshdConfig } from '../../src/sshd/index.ts';
import { certify, forged, makeKrl, saved, withCertificate } from '../support/certificates.ts';
import { cleanUp } from '../support/cleanup.ts';
import { makeKey } from '../support/keys.ts';
import { freePort } from '../support/net.ts';
import { agentFor, makeSecurityKey, TOUCHED, VERIFIED } from '../support/security-key.ts';
import { command } from '../support/ssh.ts';
import { until } from '../support/wait.ts';
import { ANA, PLAIN_HANDLERS, rawClient, startLibrary } from './support.ts';

const getsIn = async (server, login, args = []) =>
  (await command(server, login, 'in', args)).code === 0;
const anyKey = { publicKey: () => true, certificate: () => true };
const offeredBy = async (client, user = 'ana') =>
  (await client.ask(authRequest(user, 'none'))).reader.nameList();

let key;
beforeAll(async () => {
  key = await makeKey();
});

test('a method is offered only if it has a handler and the config for that user allows it', async () => {
  const server = await startLibrary(
    ['HostbasedAuthentication yes', 'Match User bob', 'PasswordAuthentication no'],
    anyKey,
  );
  expect(await offeredBy(await rawClient(server))).toEqual(['publickey', 'password']);
  expect(await offeredBy(await rawClient(server), 'bob')).toEqual(['publickey']);
  expect(await getsIn(server, ANA)).toBe(true);
  const bob = await rawClient(server);
  expect((await bob.password('bob', 'secret')).type).toBe(Msg.AuthFailure);
});

test('without handlers nobody gets in', async () => {
  const server = await startLibrary(['PermitEmptyPasswords yes'], { password: undefined });
  expect(await offeredBy(await rawClient(server))).toEqual([]);
});

test.each([
  ['ChrootDirectory /srv', 'no handler enforces ChrootDirectory'],
  ['Match User bob\nChrootDirectory /srv', 'no handler enforces ChrootDirectory'],
  ['UsePAM yes', 'no handler enforces UsePAM'],
  ['DenyGroups guests', 'findUser'],
  ['Match Group guests\nPermitTTY no', 'findUser'],
  ['RDomain red', 'RDomain'],
  ['HostKeyAlgorithms rsa-sha2-512', 'no host key fits'],
])('%j stops the start', async (text, cause) => {
  const handlers = { ...PLAIN_HANDLERS, hostKeys: async () => [await generateKey()] };
  await expect(createSshd(parseSshdConfig(text), handlers)).rejects.toThrow(cause);
});

test('the lists, and the handlers that find and check a user, come before any credential', async () => {
  const groups = {
    ana: ['staff'],
    bob: ['staff'],
    eve: ['staff', 'guests'],
    max: ['other'],
    kim: ['staff'],
    zoe: ['staff'],
  };
  const server = await startLibrary(
    ['DenyUsers bob@127.0.0.0/8 ana@10.*', 'DenyGroups guests', 'AllowGroups sta*'],
    {
      findUser(_, name) {
        if (name === 'zoe') throw new Error('the directory is down');
        return (
          groups[name] && { name, uid: 1000, gid: 1000, groups: groups[name], home: '/', shell: '' }
        );
      },
      accessControl: (_, { name }) => name !== 'kim',
    },
  );
  const answers = {};
  for (const name of [...Object.keys(groups), 'nobody'])
    answers[name] =
      (await (await rawClient(server)).password(name, 'secret')).type === Msg.AuthSuccess;
  expect(answers).toEqual({
    ana: true,
    bob: false,
    eve: false,
    max: false,
    kim: false,
    zoe: false,
    nobody: false,
  });
  expect(server.log).toContain('User bob from 127.0.0.1 not allowed because listed in DenyUsers');
  expect(server.log).toContain('the directory is down');
});

test.each([
  ['yes', [true, true, true]],
  ['prohibit-password', [false, true, true]],
  ['forced-commands-only', [false, false, true]],
  ['no', [false, false, false]],
])('PermitRootLogin %s', async (value, expected) => {
  const [plain, forced] = [await generateKey(), await generateKey()];
  const server = await startLibrary([`PermitRootLogin ${value}`], {
    publicKey: (_, shown) =>
      shown.equals(plain.publicKey) || { restrictions: [{ forceCommand: 'backup' }] },
  });
  const answers = [
    await (await rawClient(server)).password('root', 'secret'),
    await (await rawClient(server)).signWith('root', plain),
    await (await rawClient(server)).signWith('root', forced),
  ];
  expect(answers.map(({ type }) => type === Msg.AuthSuccess)).toEqual(expected);
});

test('AuthenticationMethods go in order, and the key still restricts after the password', async () => {
  const server = await startLibrary(['AuthenticationMethods publickey,password'], {
    publicKey: () => ({ restrictions: [{ forceCommand: 'backup' }] }),
  });
  expect((await (await rawClient(server)).password('ana', 'secret')).type).toBe(Msg.AuthFailure);
  expect(await getsIn(server, { user: 'ana', key })).toBe(false);
  expect((await command(server, { ...ANA, key }, 'other')).stdout).toBe('backup');
});

test('one key does not count twice, and one that was only offered leaves nothing behind', async () => {
  const [first, second, offered] = [await generateKey(), await generateKey(), await generateKey()];
  let admitted;
  const server = await startLibrary(['AuthenticationMethods publickey,publickey'], {
    publicKey: (_, shown) => !shown.equals(offered.publicKey) || { restrictions: [{ pty: false }] },
    admit({ restrictions, proofs }) {
      admitted = { restrictions, proofs };
      return true;
    },
  });
  const client = await rawClient(server);
  expect((await client.offerKey('ana', offered)).type).toBe(Msg.AuthKeyOk);
  expect((await client.signWith('ana', first)).type).toBe(Msg.AuthFailure);
  expect((await client.signWith('ana', first)).type).toBe(Msg.AuthFailure);
  expect((await client.signWith('ana', second, { signer: first })).type).toBe(Msg.AuthFailure);
  expect((await client.signWith('ana', second)).type).toBe(Msg.AuthSuccess);
  expect(admitted).toEqual({
    restrictions: [],
    proofs: [`publickey ${first.publicKey}`, `publickey ${second.publicKey}`],
  });
});

test('Match RDomain goes by the device that a socket is bound to', async () => {
  const server = await startLibrary(['Match RDomain lo', 'RefuseConnection yes']);
  expect(await getsIn(server, ANA)).toBe(true);

  const [port, SOL_SOCKET, SO_BINDTODEVICE] = [await freePort(), 1, 25];
  const listener = await listenPaused({ host: '127.0.0.1', port }, (socket) => {
    checked('int setsockopt(int, int, int, const char *, int)')(
      descriptorOf(socket),
      SOL_SOCKET,
      SO_BINDTODEVICE,
      'lo',
      2,
    );
    void server.server.handle(socket);
  });
  cleanUp(() => listener.close());
  expect((await command({ port }, ANA, 'in')).stderr).toContain('administratively prohibited');
});

test('a change of name ends the connection', async () => {
  const client = await rawClient(await startLibrary());
  await client.password('ana', 'wrong');
  await expect(client.password('bob', 'secret')).rejects.toThrow('Change of username');
});

test('MaxAuthTries counts offered keys too, and may differ by user', async () => {
  const server = await startLibrary(['Match User ana', 'MaxAuthTries 2'], {
    publicKey: () => false,
  });
  const client = await rawClient(server);
  await offeredBy(client);
  await client.offerKey('ana', await generateKey());
  await expect(client.password('ana', 'wrong')).rejects.toThrow('Too many authentication failures');
});

test('MaxAuthTries 0 leaves not even one', async () => {
  const client = await rawClient(await startLibrary(['MaxAuthTries 0']));
  await expect(client.password('ana', 'secret')).rejects.toThrow('Too many');
});

test('the log has a failure for each guess, awaited or not, and none where nothing was tried', async () => {
  const reached = [];
  const hang = (what) => new Promise(() => reached.push(what));
  const server = await startLibrary([], {
    findUser: (ctx, name) => {
      if (name !== 'slow') return { name, uid: 1, groups: [] };
      reached.push(name);
      return once(ctx.signal, 'abort').then(() => undefined);
    },
    password: () => hang('password'),
    keyboardInteractive: () => false,
  });
  const [guesser, hasty] = [await rawClient(server), await rawClient(server)];
  await guesser.ask(authRequest('ana', 'keyboard-interactive').string('').string(''));
  await guesser.ask(authRequest('ana', 'hostbased'));
  guesser.send(authRequest('ana', 'password').boolean(false).string('guess'));
  hasty.send(authRequest('slow', 'none'));
  await until(() => reached.length === 2);
  for (const { stream } of [guesser, hasty]) stream.destroy();
  await server.server.idle();
  expect(server.log.filter((line) => /failed|invalid/i.test(line))).toEqual([
    expect.stringMatching(/^Failed password for ana from 127.0.0.1 port \d+ ssh2$/),
  ]);
});

test('with UseDNS, rules may name the client by its host', async () => {
  const server = await startLibrary(['UseDNS yes', 'AllowUsers ana@localhost*']);
  expect(await getsIn(server, ANA)).toBe(true);
  expect(await getsIn(await startLibrary(['AllowUsers ana@localhost*']), ANA)).toBe(false);
});

test('an empty password reaches the handler only with PermitEmptyPasswords', async () => {
  const server = await startLibrary(['Match User guest', 'PermitEmptyPasswords yes'], {
    password: () => true,
  });
  expect((await (await rawClient(server)).password('ana', '')).type).toBe(Msg.AuthFailure);
  expect((await (await rawClient(server)).ask(authRequest('ana', 'none'))).type).toBe(
    Msg.AuthFailure,
  );
  expect((await (await rawClient(server)).ask(authRequest('guest', 'none'))).type).toBe(
    Msg.AuthSuccess,
  );
});

test('a dialogue that the client gave up does not count, whatever its handler then says', async () => {
  const server = await startLibrary(['AuthenticationMethods keyboard-interactive,password'], {
    keyboardInteractive: (_, ask) =>
      ask({ prompts: [{ text: 'Code: ' }] }).then(
        ([code]) => code === '42',
        () => true,
      ),
  });
  const begin = (client) =>
    client.ask(authRequest('ana', 'keyboard-interactive').string('').string(''));
  const client = await rawClient(server);
  await begin(client);
  expect((await client.password('ana', 'secret')).type).toBe(Msg.AuthFailure);
  expect((await client.password('ana', 'secret')).type).toBe(Msg.AuthFailure);
  await begin(client);
  client.transport.send(encodeAnswers(['42']));
  await client.next();
  expect((await client.password('ana', 'secret')).type).toBe(Msg.AuthSuccess);
});

test('admit has the last word, and RefuseConnection the first', async () => {
  const server = await startLibrary(['Match User bob', 'RefuseConnection yes'], {
    admit() {
      throw new LoginRefused('Come back on Monday');
    },
  });
  expect((await command(server, ANA, 'in')).stderr).toContain('Come back on Monday');
  await expect((await rawClient(server)).password('bob', 'secret')).rejects.toThrow('prohibited');
  expect(server.log.join('\n')).not.toContain('Accepted');
});

test('a long banner arrives as it is, and only for its user', async () => {
  const text = 'Für Befugte\n'.repeat(9000);
  const server = await startLibrary(['Match User ana', `Banner ${saved(text)}`]);
  const client = await rawClient(server);
  let received = '';
  for (
    let next = await client.password('ana', 'secret');
    next.type === Msg.AuthBanner;
    next = await client.next()
  )
    received += next.reader.text();
  expect(received).toBe(text);
  expect((await (await rawClient(server)).password('bob', 'secret')).type).toBe(Msg.AuthSuccess);
});

test('a login that is bound to another host key ends the connection', async () => {
  const [server, own] = [await startLibrary([], anyKey), await generateKey()];
  async function boundTo({ publicKey }) {
    const client = await rawClient(server);
    const request = authRequest('ana', HOST_BOUND_METHOD).boolean(true).string('ssh-ed25519');
    request.string(own.publicKey.blob).string(publicKey.blob);
    return client.ask(
      request.string(
        own.sign('ssh-ed25519', signedData(client.transport.kex.sessionId, request.build())),
      ),
    );
  }
  expect((await boundTo(server.hostKey)).type).toBe(Msg.AuthSuccess);
  await expect(boundTo(own)).rejects.toThrow('another host key');
});

test('a host vouches only with its signature', async () => {
  const [machine, other, claims] = [await generateKey(), await generateKey(), []];
  const server = await startLibrary(['HostbasedAuthentication yes'], {
    hostbased: (_, { clientHost, clientUser }) => claims.push(`${clientUser}@${clientHost}`) > 0,
  });
  const client = await rawClient(server);
  function signedBy(signer) {
    const request = authRequest('ana', 'hostbased')
      .string('ssh-ed25519')
      .string(machine.publicKey.blob);
    request.string('desk.').string('anna');
    return client.ask(
      request.string(
        signer.sign('ssh-ed25519', signedData(client.transport.kex.sessionId, request.build())),
      ),
    );
  }
  expect((await signedBy(other)).type).toBe(Msg.AuthFailure);
  expect((await signedBy(machine)).type).toBe(Msg.AuthSuccess);
  expect(claims).toEqual(['anna@desk.']);
});

test('GSSAPI needs an established context, and its code over this very connection', async () => {
  const [kerberos, unknown] = [
    Buffer.from('06092a864886f712010202', 'hex'),
    Buffer.from('060100', 'hex'),
  ];
  const server = await startLibrary(['GSSAPIAuthentication yes'], {
    gssapi: (_, mechanism) =>
      mechanism.equals(kerberos)
        ? {
            accept: (token) => ({ token: Buffer.from('reply'), isComplete: `${token}` === 'last' }),
            verifyMic: (data, mic) => data.equals(mic),
            authorize: () => true,
          }
        : undefined,
  });
  const request = () => authRequest('ana', 'gssapi-with-mic');
  async function attempt(tokens, sessionId = undefined) {
    const client = await rawClient(server);
    const { reader } = await client.ask(request().uint32(2).string(unknown).string(kerberos));
    expect(reader.string()).toEqual(kerberos);
    for (const token of tokens) await client.ask(message(Msg.GssapiToken).string(token));
    const mic = signedData(sessionId ?? client.transport.kex.sessionId, request().build());
    return (await client.ask(message(Msg.GssapiMic).string(mic))).type;
  }
  expect(await attempt(['first', 'last'])).toBe(Msg.AuthSuccess);
  expect(await attempt(['last'], Buffer.alloc(32))).toBe(Msg.AuthFailure);
  await expect(attempt(['first'])).rejects.toThrow('out of turn');
});

describe('whatever a handler says of a key', () => {
  test('it must fit PubkeyAcceptedAlgorithms and RequiredRSASize', async () => {
    const rsa = await makeKey('rsa');
    const lines = [
      'Match User strict',
      'PubkeyAcceptedAlgorithms ssh-ed25519',
      'Match User long',
      'RequiredRSASize 3072',
    ];
    const server = await startLibrary(lines, anyKey);
    const sha1 = ['-o', 'PubkeyAcceptedAlgorithms=ssh-rsa'];
    expect(await getsIn(server, { user: 'ana', key: rsa })).toBe(true);
    expect(await getsIn(server, { user: 'ana', key: rsa }, sha1)).toBe(false);
    expect(await getsIn(server, { user: 'strict', key: rsa })).toBe(false);
    expect(await getsIn(server, { user: 'long', key: rsa })).toBe(false);
  });

  test('a client is told which RSA algorithm to use', async () => {
    const server = await startLibrary(['PubkeyAcceptedAlgorithms rsa-sha2-256'], anyKey);
    expect(await getsIn(server, { user: 'ana', key: await makeKey('rsa') })).toBe(true);
  });

  test('RevokedKeys holds at once, and refuses every key while it cannot be read', async () => {
    const list = saved('');
    const server = await startLibrary([`RevokedKeys ${list}`], anyKey);
    expect(await getsIn(server, { user: 'ana', key })).toBe(true);
    for (const contents of [key.line, await makeKrl([`key: ${key.line}`]), 'SSHKRL\n\0cut']) {
      writeFileSync(list, contents);
      expect(await getsIn(server, { user: 'ana', key })).toBe(false);
    }
  });

  test("a certificate's signature and terms hold", async () => {
    const [authority, rsa] = [await makeKey(), await makeKey('rsa')];
    const server = await startLibrary([], { certificate: () => true });
    const signed = (...args) => certify(authority, key, 'ana', ...args);
    const good = await signed('-O', 'force-command=backup');
    expect((await command(server, { user: 'ana', key: good }, 'other')).stdout).toBe('backup');
    const bad = [
      withCertificate(key, forged(good.certificate)),
      await signed('-V', '-2d:-1d'),
      await signed('-h'),
      await certify(authority, key, undefined),
      await signed('-O', 'source-address=10.0.0.0/8'),
      await signed('-O', 'critical:unknown=1'),
      await certify(rsa, key, 'ana', '-t', 'ssh-rsa'),
    ];
    for (const one of bad) expect(await getsIn(server, { user: 'ana', key: one })).toBe(false);
  });

  test.each([
    ['ana', TOUCHED, true],
    ['ana', 0, false],
    ['waived', 0, true],
    ['touch', 0, false],
    ['pin', TOUCHED, false],
    ['pin', TOUCHED | VERIFIED, true],
  ])('a security key of %s with flags %d: %s', async (user, flags, expected) => {
    const lines = [
      'Match User touch',
      'PubkeyAuthOptions touch-required',
      'Match User pin',
      'PubkeyAuthOptions verify-required',
    ];
    const server = await startLibrary(lines, {
      publicKey: (ctx) => ctx.user === 'ana' || { restrictions: [{ requireTouch: false }] },
    });
    const device = makeSecurityKey('ed25519');
    expect(await getsIn(server, { user, key: device }, await agentFor(device, flags))).toBe(
      expected,
    );
  });
});
