// What each message must lead to in each state, by the RFCs or, where they are silent, by OpenSSH.
//
// An outcome lists the numbers of the messages sent in answer, then what the layers above are told.
// A text is the one right outcome of a message that is acted on. A list gives those that will do
// for one that is not. `byNumber` holds for whatever `rows` does not name.
import { authRequest } from '../../../src/protocol/auth/requests.ts';
import { Msg } from '../../../src/protocol/messages.ts';
import { message } from '../../../src/protocol/wire/writer.ts';
import { payloadOf } from './samples.ts';
import { client, server } from './subjects.ts';

export const HANGS_UP = 'hangs up';
export const DISCONNECTS = `${Msg.Disconnect} ${HANGS_UP}`;
const ENDS = [DISCONNECTS];
const IGNORED = [''];
const UNIMPLEMENTED = [`${Msg.Unimplemented}`];
/** For a known message out of its place. */
const REFUSED = [...ENDS, ...UNIMPLEMENTED];
const NO_EFFECT = [...REFUSED, ...IGNORED];

const each = (names, outcome) => Object.fromEntries(names.map((name) => [name, outcome]));
const NOTHING = Buffer.alloc(0);

/** RFC 4253 §11 */
const ANY_TIME = { disconnect: HANGS_UP, ...each(['ignore', 'debug', 'unimplemented'], IGNORED) };

/** RFC 4253 §11.4 */
const unlessKnown = (isKnown) => (isKnown ? REFUSED : UNIMPLEMENTED);

function firstExchange(subject) {
  const isServer = subject === server;
  const [value, valueName] = isServer ? [Msg.KexShare, 'kexShare'] : [Msg.KexReply, 'kexReply'];
  const at = (stopAt, isStrict, rows) => ({
    async enter() {
      const scene = subject(isStrict);
      await scene.peer.exchangeKeys(stopAt);
      return scene;
    },
    // Strict key exchange allows nothing else. Without it, §11.4 asks for UNIMPLEMENTED, but that
    // lets someone in between move our sequence number (CVE-2023-48795), so the rule is the same.
    byNumber: () => ENDS,
    rows: {
      ...(isStrict && stopAt !== Msg.KexInit ? { disconnect: HANGS_UP } : ANY_TIME),
      ...rows,
    },
  });
  // Only a client that asks for extensions is told them (RFC 8308 §2.2). The strict puppet asks.
  const afterValue = (isStrict) => (isServer ? `31 21${isStrict ? ' 7' : ''}` : '21 5');
  return {
    'before KEXINIT': at(Msg.KexInit, true, { kexInit: isServer ? '' : '30' }),
    'after KEXINIT, strict': at(value, true, { [valueName]: afterValue(true) }),
    'after KEXINIT, not strict': at(value, false, { [valueName]: afterValue(false) }),
    'before NEWKEYS, strict': at(Msg.NewKeys, true, { newKeys: '' }),
    'before NEWKEYS, not strict': at(Msg.NewKeys, false, { newKeys: '' }),
  };
}

/** `script` has pairs of what the puppet sends, and the number of the answer that it waits for. */
const beforeLogin = (subject, script, rows) => ({
  async enter() {
    const scene = subject();
    await scene.peer.exchangeKeys();
    for (const [payload, answer] of script) await scene.peer.ask(payload, answer);
    return scene;
  },
  // RFC 4252 §6
  byNumber: (type, isKnown) => (type >= 80 ? ENDS : unlessKnown(isKnown)),
  rows: { ...ANY_TIME, ...rows },
});

function serverLogin() {
  const service = [payloadOf('serviceRequest'), Msg.ServiceAccept];
  const password = (text) => authRequest('ana', 'password').boolean(false).string(text);
  // RFC 4253 §10. We do not ask for the client's extensions (RFC 8308 §2.2).
  const start = { serviceRequest: '6', connectionServiceRequest: ENDS, extInfo: NO_EFFECT };
  // A new request ends the last one, which gets no answer (RFC 4252 §5.1).
  const requests = {
    ...start,
    ...each(['none', 'unknownMethod', 'wrongPassword'], '51'),
    ...each(['rightPassword', 'keySignature'], '52 login'),
    ...each(['keyOffer', 'interactive', 'gssapi'], '60'),
  };
  const after = (step, rows) => beforeLogin(server, [service, ...step], { ...requests, ...rows });
  const idle = after([]);
  const gssapi = [payloadOf('gssapi'), Msg.GssapiResponse];
  // RFC 4462 §3.6 and §3.9. 62 and 64 are not for a client to send.
  const inGssapi = { gssapiComplete: ['51'], gssapiErrorToken: IGNORED, infoResponse: ENDS };
  const gssapiState = (step, rows) => ({
    ...after(step, { ...inGssapi, ...rows }),
    byNumber: (type, isKnown) =>
      type === 62 || type === 64 ? [...REFUSED, '51'] : idle.byNumber(type, isKnown),
  });
  return {
    'before the service request': beforeLogin(server, [], start),
    'before the first request': idle,
    'after a key was offered': after([[payloadOf('keyOffer'), Msg.AuthKeyOk]]),
    'while a password is checked': {
      ...idle,
      async enter() {
        const scene = await idle.enter();
        scene.peer.send(password('slow'));
        await scene.peer.until(() => scene.endCheck);
        return scene;
      },
      // Each request is answered in full before the next is looked at (RFC 4252 §5.1).
      async leave({ peer, endCheck }) {
        endCheck();
        await peer.until(() => peer.inbox.length > 0);
        if (peer.inbox[0][0] === Msg.AuthFailure) peer.inbox.shift();
      },
    },
    // RFC 4256 §3.4
    'with a question open': after([[payloadOf('interactive'), Msg.AuthInfoRequest]], {
      infoResponse: '52 login',
    }),
    'after partial success': after(
      [[password('half'), Msg.AuthFailure]],
      each(
        ['none', 'rightPassword', 'wrongPassword', 'keyOffer', 'keySignature', 'gssapi'],
        ['51'],
      ),
    ),
    'before a GSSAPI token': gssapiState([gssapi], { gssapiToken: '61' }),
    'before the GSSAPI code': gssapiState([gssapi, [payloadOf('gssapiToken'), Msg.GssapiToken]], {
      gssapiMic: '52 login',
    }),
  };
}

function clientLogin() {
  const accept = [payloadOf('serviceAccept'), Msg.AuthRequest];
  const offer = (method, isPartial = false) => [
    message(Msg.AuthFailure).nameList([method]).boolean(isPartial),
    Msg.AuthRequest,
  ];
  // RFC 8308 §2.4, RFC 4252 §5.4, and a rekey may come at any time (RFC 4253 §9).
  const start = { extInfo: '', banner: 'banner', kexInit: '20 30' };
  const after = (script, rows) =>
    beforeLogin(client, [accept, ...script], {
      ...start,
      authFailure: '50',
      authSuccess: 'login',
      ...rows,
    });
  const keyOk = [payloadOf('keyOk'), Msg.AuthRequest];
  return {
    'before the service is accepted': beforeLogin(client, [], { ...start, serviceAccept: '50' }),
    'after its first request': after([]),
    // RFC 4252 §7: the answer repeats the key. If not, and with no other key to offer, it gives up.
    'after offering a key': after([offer('publickey')], { keyOk: '50 signed' }),
    'after signing': after([offer('publickey'), keyOk]),
    'after its password': after([offer('password')], { authFailure: ENDS }),
    'after partial success': after(
      [offer('publickey'), keyOk, offer('keyboard-interactive', true)],
      {
        infoRequest: '61 asked',
      },
    ),
  };
}

async function loggedIn(subject) {
  const scene = subject();
  const { peer } = scene;
  await peer.exchangeKeys();
  if (subject === server) peer.send(payloadOf('serviceRequest'));
  else await peer.ask(payloadOf('serviceAccept'), Msg.AuthRequest);
  peer.send(payloadOf(subject === server ? 'rightPassword' : 'authSuccess'));
  await peer.until(() => scene.multiplexer);
  return scene;
}

function afterLogin(subject) {
  const isServer = subject === server;
  const connection = {
    ...ANY_TIME,
    kexInit: isServer ? '20' : '20 30',
    // RFC 4254 §4 and §5.1. OpenSSH passes over replies that it did not ask for.
    globalRequest: '81 request',
    globalNotice: 'request',
    open: '91 opened',
    ...each(['requestSuccess', 'requestFailure', 'channelSuccess', 'channelFailure'], NO_EFFECT),
    windowAdjust: NO_EFFECT,
  };
  // RFC 4254 §5.2 to §5.4. OpenSSH drops extended data of other kinds.
  const open = {
    ...each(['windowAdjust', 'otherExtendedData'], ''),
    data: 'data',
    stderr: 'stderr',
    eof: 'end',
    close: '97 closed',
    channelRequest: '99 request',
    channelNotice: 'request',
  };
  const state = (prepare, rows = {}) => ({
    async enter() {
      const scene = await loggedIn(subject);
      await prepare(scene);
      return scene;
    },
    // RFC 4252 §5.3, which speaks of the server.
    byNumber(type, isKnown) {
      if (type < 50 || type >= 80) return unlessKnown(isKnown);
      return isServer && isKnown ? IGNORED : [...IGNORED, ...UNIMPLEMENTED];
    },
    rows: { ...connection, ...rows },
  });
  const withChannel = (prepare, rows = {}) =>
    state(
      async (scene) => {
        await scene.peer.ask(payloadOf('open'), Msg.ChannelOpenConfirmation);
        await prepare(scene);
      },
      { ...open, ...rows },
    );
  // The peer had sent all, so the channel does not count as cut off.
  const leavesComplete = { disconnect: `closed ${HANGS_UP}` };
  const forChannel = Object.keys(open);
  const [value, valueName] = isServer ? [Msg.KexShare, 'kexShare'] : [Msg.KexReply, 'kexReply'];

  // §7.1 forbids the peer to talk on after its KEXINIT, and leaves open what happens if it does.
  const rekey = (stopAt, rows) => ({
    ...withChannel(
      ({ transport, peer }) => {
        if (stopAt === Msg.KexInit) transport.kex.start();
        return peer.exchangeKeys(stopAt);
      },
      { kexInit: ENDS, ...rows },
    ),
    async leave({ peer }) {
      await peer.exchangeKeys();
      // Whatever overtakes our NEWKEYS stays in, and so fails the test.
      const end = peer.inbox.findIndex(([type]) => type === Msg.NewKeys);
      if (peer.inbox.slice(0, end + 1).every(([type]) => type >= 20 && type < 50))
        peer.inbox.splice(0, end + 1);
    },
  });

  return {
    'after login': state(() => {}),
    'while its requests are unanswered': withChannel(
      ({ multiplexer, channel, told, transport }) => {
        const note = ({ ok }) => transport.closeReason || told.push(ok ? 'granted' : 'denied');
        multiplexer.ask('example@example.com', NOTHING, note);
        channel.ask('example@example.com', NOTHING, note);
      },
      {
        ...each(['requestSuccess', 'channelSuccess'], 'granted'),
        ...each(['requestFailure', 'channelFailure'], 'denied'),
        // That is how some clients turn down a keepalive.
        unimplemented: ['', 'denied'],
        close: '97 denied closed',
      },
    ),
    'while it opens a channel': state(
      ({ multiplexer, attach, told, transport }) => {
        multiplexer
          .open('session', NOTHING, attach)
          .catch(() => transport.closeReason || told.push('refused'));
      },
      { openConfirmation: 'opened', openFailure: 'refused' },
    ),
    'while it decides on a channel': state(({ peer }) =>
      peer.send(message(Msg.ChannelOpen).string('slow').uint32(7).uint32(1000).uint32(1000)),
    ),
    'with a channel open': withChannel(() => {}),
    'after its own EOF': withChannel(({ channel }) => channel.end()),
    "after the peer's EOF": withChannel(({ peer }) => peer.send(payloadOf('eof')), {
      ...each(['data', 'stderr', 'eof'], NO_EFFECT),
      ...leavesComplete,
    }),
    // What is in flight must do no harm, and nothing more may be sent (RFC 4254 §5.3).
    'after its own CLOSE': withChannel(({ channel }) => channel.close(), {
      ...each(['data', 'stderr'], ''),
      channelRequest: 'request',
      close: 'closed',
    }),
    "after the peer's CLOSE": withChannel(
      (scene) => {
        scene.answersClose = false;
        scene.peer.send(payloadOf('close'));
      },
      { ...each(forChannel, NO_EFFECT), ...leavesComplete },
    ),
    'after both have closed': withChannel(
      ({ peer }) => peer.ask(payloadOf('close'), Msg.ChannelClose),
      each(forChannel, NO_EFFECT),
    ),
    'after its own KEXINIT': rekey(Msg.KexInit, { kexInit: isServer ? '' : '30' }),
    'in a rekey': rekey(value, { [valueName]: isServer ? '31 21' : '21' }),
    "before a rekey's NEWKEYS": rekey(Msg.NewKeys, { newKeys: '' }),
  };
}

export const STATES = {
  server: { ...firstExchange(server), ...serverLogin(), ...afterLogin(server) },
  client: { ...firstExchange(client), ...clientLogin(), ...afterLogin(client) },
};
