// The connection protocol after a real login, of a server and of a client. No forward is allowed.
import { once } from 'node:events';
import { connect } from '../../src/client/connect.ts';
import { authRequest } from '../../src/protocol/auth/requests.ts';
import { encodeExit, encodePty } from '../../src/protocol/channels/session-requests.ts';
import { encodeEndpoint, encodeForward } from '../../src/protocol/channels/tcp-forwarding.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { message, Writer } from '../../src/protocol/wire/writer.ts';
import { createServer } from '../../src/server/api/create-server.ts';
import { promptLine } from '../../src/server/api/prompts/prompts.ts';
import { checkConnection } from '../support/connection-rules.js';
import { hostKey } from '../support/keys.js';
import { pipe, quiet } from '../support/pipe.js';
import { assertOrderly, Puppet, REKEY, raise, WAIT } from '../support/puppet.js';
import { readScript, SCRIPT_WORDS, script, wireWords } from '../support/script.js';

const CLIENT = 1;
const PLACE = { host: 'host', port: 80 };
const NONE = Buffer.alloc(0);

const text = (...values) => values.reduce((all, one) => all.string(one), new Writer()).build();
const end = (writer, id) => writer.uint32(id).uint32(100).uint32(40);
const open = (type, id, data = NONE) => end(message(Msg.ChannelOpen).string(type), id).bytes(data);
const confirm = (id) => end(message(Msg.ChannelOpenConfirmation).uint32(id), 20 + id);
const on = (type, id = 0) => message(type).uint32(id);
const ask = (name, data = NONE) => on(Msg.ChannelRequest).string(name).boolean(true).bytes(data);
const global = (name, data = NONE) =>
  message(Msg.GlobalRequest).string(name).boolean(true).bytes(data);
const talk = (id) => [
  on(Msg.ChannelData, id).string('hello\x1b[D\x7f\r'),
  on(Msg.ChannelExtendedData, id).uint32(1).string('oops'),
  on(Msg.ChannelWindowAdjust, id).uint32(500),
  ...[WAIT, on(Msg.ChannelEof, id), WAIT, on(Msg.ChannelClose, id)],
];
const pty = ask('pty-req', encodePty({ term: 'vt', columns: 80, rows: 24, modes: [[1, 3]] }));
const session = [open('session', 7), WAIT];
const events = [ask('window-change', Buffer.alloc(16)), ask('signal', text('INT')), ask('break')];
const started = [confirm(0), WAIT, on(Msg.ChannelSuccess), WAIT];

export const seeds = () => [
  script(0, ...session, pty, ask('env', text('A', 'b')), ask('shell'), WAIT, ...events, ...talk(0)),
  script(0x60, ...session, ask('exec', text('cat "a b"')), REKEY, ...talk(0)),
  script(0x80, ...session, ask('subsystem', text('flood')), WAIT, ...talk(0)),
  script(0, open('echo', 1), open('session', 2), WAIT, ask('x'), ...talk(0), ...talk(1)),
  script(0, open('direct-tcpip', 1, encodeForward(PLACE, PLACE)), global('echo', text('a'))),
  script(
    0,
    open('direct-streamlocal@openssh.com', 1, Buffer.concat([text('/a', ''), Buffer.alloc(4)])),
  ),
  ...['', 'cancel-'].flatMap((prefix) => [
    script(0, global(`${prefix}tcpip-forward`, encodeEndpoint(PLACE))),
    script(0, global(`${prefix}streamlocal-forward@openssh.com`, text('/a'))),
  ]),
  script(0, global('hostkeys-prove-00@openssh.com', text(hostKey.publicKey.blob))),
  ...[3, 'SIGINT'].map((how) => script(CLIENT, ...started, ask(...encodeExit(how)), ...talk(0))),
  script(CLIENT | 0x20, confirm(1), REKEY, global('echo'), WAIT, ...talk(1)),
  script(CLIENT, on(Msg.ChannelOpenFailure).uint32(1).bytes(text('no', '')), open('echo', 3)),
  script(
    CLIENT,
    message(Msg.RequestSuccess).uint32(PLACE.port),
    open('forwarded-tcpip', 5, encodeForward(PLACE, PLACE)),
    ...[WAIT, ...talk(2)],
  ),
];

export const words = [
  ...SCRIPT_WORDS,
  ...wireWords('auth-agent-req@openssh.com', 'auth-agent@openssh.com', 'keepalive@openssh.com'),
  ...wireWords('forwarded-streamlocal@openssh.com', 'eow@openssh.com', 'x11-req', '__proto__'),
];

const ignore = () => {};
const echo = (stream) => once(stream.on('error', ignore).pipe(stream), 'close').catch(ignore);
const handlers = {
  channels: { echo: (request) => echo(request.accept()) },
  requests: { echo: (_, data) => data },
  onError: raise,
};

/** What a caller of the client may be told when the server misbehaves. */
function expected(error) {
  if (!/^(Refused|ChannelOpen|ChannelClosed)Error$/.test(error.name)) assertOrderly(error);
}

async function startServer(stream, puppet) {
  const flood = (session) => {
    session.stderr.write(Buffer.alloc(300));
    session.write(Buffer.alloc(70_000));
  };
  const server = createServer(
    { ...handlers, hostKeys: [hostKey], dangerouslyAllowAnyone: true, subsystems: { flood } },
    (session) => (session.pty ? promptLine(session, '> ').catch(ignore) : echo(session)),
  );
  void server.handle(stream);
  const requests = [message(Msg.ServiceRequest).string('ssh-userauth'), authRequest('ana', 'none')];
  await puppet.play(requests.map((request) => request.build()));
  return () => void server.close();
}

async function startClient(stream, puppet) {
  const options = { stream, host: 'host', user: 'ana', hostKey: hostKey.publicKey };
  const connecting = connect({ ...handlers, ...options, compression: true });
  const replies = [message(Msg.ServiceAccept).string('ssh-userauth'), message(Msg.AuthSuccess)];
  await puppet.play(replies.map((reply) => reply.build()));
  puppet.transport.markLoggedIn();
  const client = await connecting;
  client.run('cat', { input: Buffer.alloc(300) }).catch(expected);
  client.dial(PLACE).then(echo, expected);
  client.forwardRemote({ ...PLACE, port: 0 }, echo).catch(expected);
  await quiet();
  return () => client.closed.then(assertOrderly);
}

export async function fuzz(input) {
  const { mode, messages } = readScript(input);
  const [ours, theirs] = pipe();
  const puppet = new Puppet(ours, mode & CLIENT ? 'server' : 'client', mode);
  const stop = await (mode & CLIENT ? startClient : startServer)(theirs, puppet);
  await puppet.play(messages);
  const { closeReason, kex } = puppet.transport;
  // A script can leave a key exchange half done. A client holds channels while a forward is undecided.
  const isStalled = kex.blocksReceiving || input.includes('forwarded-');
  checkConnection(messages, puppet.received, !closeReason && !isStalled);
  await puppet.leave();
  void stop();
}
