// The least that serves `ssh -L` to one key with the ssh2 package: `ssh2-server.js PORT HOST_KEY USER_KEY.pub`.
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import ssh2 from 'ssh2';

const [port, hostKeyPath, userKeyPath] = process.argv.slice(2);
const allowed = ssh2.utils.parseKey(readFileSync(userKeyPath));

function authenticate(attempt) {
  const { method, key, signature, blob } = attempt;
  const isAllowed = method === 'publickey' && key.data.equals(allowed.getPublicSSH());
  if (isAllowed && (!signature || allowed.verify(blob, signature) === true)) attempt.accept();
  else attempt.reject(['publickey']);
}

function forward(accept, reject, { destIP: host, destPort: port }) {
  const socket = connect({ host, port, noDelay: true }).once('error', reject);
  socket.on('connect', () => {
    const channel = accept()?.on('close', () => socket.destroy());
    socket.off('error', reject).on('error', () => channel?.close());
    if (channel) socket.pipe(channel).pipe(socket);
    else socket.destroy();
  });
}

const server = new ssh2.Server({ hostKeys: [readFileSync(hostKeyPath)] }, (client) =>
  client
    .on('error', () => {})
    .on('authentication', authenticate)
    .on('tcpip', forward),
);
// Its own listener leaves Nagle's algorithm on, which would hold up every login.
createServer({ noDelay: true }, (socket) => server.injectSocket(socket)).listen({
  host: '127.0.0.1',
  port: Number(port),
  backlog: 4096,
});
