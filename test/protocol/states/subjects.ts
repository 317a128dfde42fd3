// The engine in each role, joined to a puppet. Whatever reaches the layers above is added to `told`.
import { logIn } from '../../../src/client/log-in.ts';
import { REJECT } from '../../../src/protocol/auth/authenticator.ts';
import { ServerConnection } from '../../../src/server/connection.ts';
import { serverSettings } from '../../support/engine.ts';
import { ALGORITHMS, HOST_KEYS, Puppet } from './puppet.ts';
import { MECHANISM, USER_KEY } from './samples.ts';

const ACCEPT = { outcome: 'accept', identity: 'ana' };
const settings = await serverSettings({ algorithms: ALGORITHMS, hostKeys: HOST_KEYS });

function sceneWith(peer) {
  const told = [];
  const scene = { peer, told, answersClose: true };
  const request = (incoming) => {
    told.push('request');
    incoming.reply(true);
  };
  scene.attach = (channel) => {
    scene.channel = channel;
    told.push('opened');
    return {
      data: (_, stream) => told.push(stream) > 0,
      end: () => told.push('end'),
      request,
      closing: () => !scene.answersClose,
      close: (reason) => reason || told.push('closed'),
    };
  };
  scene.handlers = {
    request,
    channel: (incoming) => incoming.type === 'slow' || incoming.accept(scene.attach),
  };
  return scene;
}

/** The password `slow` is checked until `endCheck` is called, and `half` is one of two factors. */
export function server(isStrict = true) {
  const scene = sceneWith(new Puppet('client', isStrict));
  const keyboardInteractive = async (_, ask) =>
    (await ask({ prompts: [{ text: 'Code: ' }] }))[0] === 'right' ? ACCEPT : REJECT;
  const authenticator = {
    none: () => REJECT,
    keyboardInteractive,
    publicKey: { wouldAccept: () => true, decide: () => ACCEPT },
    gssapi: async () => ({
      mechanism: MECHANISM,
      accept: async () => ({ token: Buffer.from('token'), isComplete: true }),
      decide: () => ACCEPT,
    }),
    password(_, password) {
      if (password === 'half') return { outcome: 'partial', next: { keyboardInteractive } };
      if (password !== 'slow') return password === 'right' ? ACCEPT : REJECT;
      return new Promise((resolve) => {
        scene.endCheck = () => resolve(REJECT);
      });
    },
  };
  const connection = new ServerConnection(
    scene.peer.link,
    { host: '192.0.2.1', port: 1 },
    settings,
  );
  const loggedIn = () => {
    scene.told.push('login');
    Object.assign(scene, { transport: connection.transport, multiplexer: connection.multiplexer });
  };
  connection.authenticate(
    { authenticator: () => authenticator, admit: () => scene.handlers, loggedIn },
    () => {},
  );
  return scene;
}

export function client(isStrict = true) {
  const scene = sceneWith(new Puppet('server', isStrict));
  const sign = (...args) => scene.told.push('signed') && USER_KEY.sign(...args);
  logIn(scene.peer.link, {
    algorithms: ALGORITHMS,
    trustHostKey: () => true,
    user: 'ana',
    keys: [{ publicKey: USER_KEY.publicKey, sign }],
    password: 'right',
    keyboardInteractive: async () => scene.told.push('asked') && ['right'],
    onBanner: () => void scene.told.push('banner'),
    handlers: scene.handlers,
    onLogin({ transport, multiplexer }) {
      scene.told.push('login');
      Object.assign(scene, { transport, multiplexer });
    },
  }).catch(() => {});
  return scene;
}
