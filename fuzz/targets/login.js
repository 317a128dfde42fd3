// User authentication after a real key exchange, of a server and of a client.
import assert from 'node:assert/strict';
import { connect } from '../../src/client/connect.ts';
import {
  authRequest,
  encodeAnswers,
  encodeChallenge,
  signedData,
} from '../../src/protocol/auth/requests.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { message, Writer } from '../../src/protocol/wire/writer.ts';
import { createServer } from '../../src/server/api/create-server.ts';
import { authority, certify, hostKey, KEYS, otherKey, userKey } from '../support/keys.js';
import { pipe, quiet } from '../support/pipe.js';
import { assertOrderly, Puppet, raise, WAIT } from '../support/puppet.js';
import { readScript, SCRIPT_WORDS, script, wireWords } from '../support/script.js';

const CLIENT = 1;
const [PASSWORD, CODE] = ['sesame', '123456'];
const BOUND = 'publickey-hostbound-v00@openssh.com';
/** A request that ends with one of these gets that key's signature in its place. */
const SIGNERS = { GOOD: userKey, EVIL: otherKey };
const certificate = await certify(userKey, { criticalOptions: { 'force-command': 'true' } });

const service = (type) => message(type).string('ssh-userauth');
const password = (user, text) => authRequest(user, 'password').boolean(false).string(text);
const key = (user, { type, blob }, isSigned, method = 'publickey') =>
  authRequest(user, method).boolean(isSigned).string(type).string(blob);
const signed = (request, signer = 'GOOD') => request.bytes(Buffer.from(signer));
const failure = (isPartial) =>
  message(Msg.AuthFailure).string('publickey,password,keyboard-interactive').boolean(isPartial);

export const seeds = () => [
  ...[
    [authRequest('ana', 'none'), password('ana', 'wrong'), password('ana', PASSWORD)],
    [key('ana', userKey.publicKey, false), signed(key('ana', userKey.publicKey, true))],
    [signed(key('ana', userKey.publicKey, true), 'EVIL'), password('bob', PASSWORD)],
    [signed(key('ana', certificate, true))],
    [signed(key('ana', userKey.publicKey, true, BOUND).string(hostKey.publicKey.blob))],
    [signed(key('two', userKey.publicKey, true)), password('two', PASSWORD)],
    [signed(key('two', userKey.publicKey, true)), password('ana', ''), password('two', PASSWORD)],
    [authRequest('ana', 'keyboard-interactive').string('').string(''), encodeAnswers([CODE])],
    KEYS.map(({ publicKey }) => key('ana', publicKey, false)),
  ].map((requests) => script(0, service(Msg.ServiceRequest), ...requests)),
  ...[
    [message(Msg.AuthBanner).string('hello').string('')],
    [failure(false), message(Msg.AuthKeyOk), failure(true), WAIT, failure(false)],
    [
      ...[0, 0, 0, 0, 0].map(failure),
      encodeChallenge({ prompts: [{ text: 'Code' }] }),
      message(Msg.ExtInfo).uint32(1).string('server-sig-algs').string('rsa-sha2-256'),
    ],
  ].map((replies) => script(CLIENT, service(Msg.ServiceAccept), ...replies, [Msg.AuthSuccess])),
];

export const words = [
  ...SCRIPT_WORDS,
  ...Object.keys(SIGNERS),
  ...wireWords('ana', 'two', 'none', 'hostbased', 'gssapi-with-mic', 'rsa-sha2-256', BOUND),
];

/** Whether the messages hold enough for `user`: one credential for ana, and both for two. */
function mayLogIn(user, messages) {
  const start = message(Msg.AuthRequest).string(user).build();
  const own = messages.filter((one) => one.indexOf(start) === 0);
  const hasPassword = own.some((one) => one.equals(password(user, PASSWORD).build()));
  const hasKey = own.some((one) => one.toString('latin1').endsWith('GOOD'));
  const hasCode = own.length > 0 && messages.some((one) => one.equals(encodeAnswers([CODE])));
  return user === 'two'
    ? hasPassword && hasKey
    : user === 'ana' && (hasPassword || hasKey || hasCode);
}

function withSignature(payload, sessionId) {
  const signer = SIGNERS[payload.subarray(-4).toString('latin1')];
  if (!signer) return payload;
  const request = payload.subarray(0, -4);
  const signature = signer.sign('ssh-ed25519', signedData(sessionId, request));
  return new Writer().bytes(request).string(signature).build();
}

async function fuzzServer(stream, puppet, messages) {
  const isKnown = ({ user }) => user === 'ana' || user === 'two';
  const server = createServer({
    hostKeys: [hostKey],
    banner: 'hello',
    auth: {
      password: (ctx, text) => isKnown(ctx) && text === PASSWORD,
      publicKey: (ctx, shown) => isKnown(ctx) && shown.equals(userKey.publicKey),
      keyboardInteractive: async (ctx, ask) =>
        (await ask({ prompts: [{ text: 'Code' }] }))[0] === CODE && isKnown(ctx),
      trustedAuthorities: [authority.publicKey],
      require: ({ user }) =>
        user === 'two'
          ? [['publickey', 'password']]
          : [['publickey'], ['password'], ['keyboard-interactive']],
    },
    onLogin: ({ user }) => assert(mayLogIn(user, messages), `${user} got in without credentials`),
    onError: raise,
  });
  const served = server.handle(stream);
  await quiet();
  await puppet.play(messages.map((one) => withSignature(one, puppet.transport.kex.sessionId)));
  await Promise.all([server.close(), served]);
}

async function fuzzClient(stream, puppet, messages) {
  const connecting = connect({
    ...{ stream, host: 'host', user: 'ana', hostKey: hostKey.publicKey, compression: true },
    keys: [userKey.withCertificate(certificate), KEYS.at(-1)],
    password: PASSWORD,
    keyboardInteractive: async ({ prompts }) => prompts.map(() => CODE),
    onBanner() {},
    onError: raise,
  });
  const ending = connecting.then(
    (client) => {
      assert(messages.some(([type]) => type === Msg.AuthSuccess));
      return client.closed;
    },
    (error) => error,
  );
  await quiet();
  await puppet.play(messages);
  await puppet.leave();
  assertOrderly(await ending);
}

export async function fuzz(input) {
  const { mode, messages } = readScript(input);
  const [ours, theirs] = pipe();
  const puppet = new Puppet(ours, mode & CLIENT ? 'server' : 'client', mode);
  await (mode & CLIENT ? fuzzClient : fuzzServer)(theirs, puppet, messages);
  await puppet.leave();
}
