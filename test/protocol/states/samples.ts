// One well-formed message of each kind. Those for a channel are for number 0.
import {
  authRequest,
  encodeAnswers,
  encodeChallenge,
  signedData,
} from '../../../src/protocol/auth/requests.ts';
import { encodeOffer } from '../../../src/protocol/kex/negotiation.ts';
import { generateKey } from '../../../src/protocol/keys/private-key.ts';
import { message } from '../../../src/protocol/wire/writer.ts';
import { ALGORITHMS } from './puppet.ts';

export const USER_KEY = await generateKey('ed25519');
export const MECHANISM = Buffer.from('06092a864886f712010202', 'hex');

const { type: algorithm, blob } = USER_KEY.publicKey;
const otherKey = (await generateKey('ed25519')).publicKey.blob;
const both = (names) => [names, names];
const toChannel = (type) => message(type).uint32(0);
const password = (text) => authRequest('ana', 'password').boolean(false).string(text);
const keyRequest = (isSigned) =>
  authRequest('ana', 'publickey').boolean(isSigned).string(algorithm).string(blob);

// The numbers are spelt out, from RFC 4250 §4.1, RFC 4419, RFC 4462 and RFC 8308.
export const SAMPLES = {
  disconnect: message(1).uint32(11).string('bye').string('en'),
  ignore: message(2).string('noise'),
  unimplemented: message(3).uint32(999),
  debug: message(4).boolean(true).string('note').string('en'),
  serviceRequest: message(5).string('ssh-userauth'),
  connectionServiceRequest: message(5).string('ssh-connection'),
  serviceAccept: message(6).string('ssh-userauth'),
  extInfo: message(7).uint32(1).string('server-sig-algs').string(algorithm),
  kexInit: encodeOffer({
    kex: ALGORITHMS.kex,
    hostKeys: [algorithm],
    ciphers: both(ALGORITHMS.ciphers),
    macs: both(ALGORITHMS.macs),
    compression: both(['none']),
    guessFollows: false,
  }),
  newKeys: message(21),
  kexShare: message(30).string(Buffer.alloc(32, 9)),
  kexReply: message(31).string(blob).string(Buffer.alloc(32, 9)).string('signature'),
  gexShare: message(32).mpint(Buffer.alloc(256, 9)),
  gexReply: message(33).string(blob).mpint(Buffer.alloc(256, 9)).string('signature'),
  gexRequest: message(34).uint32(2048).uint32(3072).uint32(4096),
  none: authRequest('ana', 'none'),
  unknownMethod: authRequest('ana', 'telepathy'),
  rightPassword: password('right'),
  wrongPassword: password('wrong'),
  keyOffer: keyRequest(false),
  keySignature: (sessionId = Buffer.alloc(32)) =>
    keyRequest(true).string(
      USER_KEY.sign(algorithm, signedData(sessionId, keyRequest(true).build())),
    ),
  interactive: authRequest('ana', 'keyboard-interactive').string('').string('pam'),
  gssapi: authRequest('ana', 'gssapi-with-mic').uint32(1).string(MECHANISM),
  authFailure: message(51).nameList(['password']).boolean(false),
  authSuccess: message(52),
  banner: message(53).string('hello').string('en'),
  keyOk: message(60).string(algorithm).string(blob),
  otherKeyOk: message(60).string(algorithm).string(otherKey),
  infoRequest: encodeChallenge({ prompts: [{ text: 'Code: ' }] }),
  infoResponse: encodeAnswers(['right']),
  gssapiToken: message(61).string('token'),
  gssapiComplete: message(63),
  gssapiErrorToken: message(65).string('token'),
  gssapiMic: message(66).string('code'),
  globalRequest: message(80).string('example@example.com').boolean(true),
  globalNotice: message(80).string('example@example.com').boolean(false),
  requestSuccess: message(81),
  requestFailure: message(82),
  open: message(90).string('session').uint32(8).uint32(1000).uint32(1000),
  openConfirmation: toChannel(91).uint32(7).uint32(1000).uint32(1000),
  openFailure: toChannel(92).uint32(1).string('no').string('en'),
  windowAdjust: toChannel(93).uint32(1000),
  data: toChannel(94).string('bytes'),
  stderr: toChannel(95).uint32(1).string('bytes'),
  otherExtendedData: toChannel(95).uint32(2).string('bytes'),
  eof: toChannel(96),
  close: toChannel(97),
  channelRequest: toChannel(98).string('example@example.com').boolean(true),
  channelNotice: toChannel(98).string('example@example.com').boolean(false),
  channelSuccess: toChannel(99),
  channelFailure: toChannel(100),
};

export function payloadOf(name, sessionId = undefined) {
  const sample = typeof SAMPLES[name] === 'function' ? SAMPLES[name](sessionId) : SAMPLES[name];
  return Buffer.isBuffer(sample) ? sample : sample.build();
}

/** They end in data whose form the layer above decides. */
export const OPEN_ENDED = [
  'unknownMethod',
  'globalRequest',
  'globalNotice',
  'requestSuccess',
  'open',
  'openConfirmation',
  'channelRequest',
  'channelNotice',
];

/** They end in a language tag, which old peers leave out. */
export const WITH_LANGUAGE = ['disconnect', 'banner', 'openFailure'];

/** Their number says all, and OpenSSH too asks for no more. */
export const UNREAD = ['serviceAccept', 'authSuccess', 'requestFailure'];
