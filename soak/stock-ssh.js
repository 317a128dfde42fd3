// OpenSSH's client, as a user runs it.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { launch } from '../bench/processes.js';
import { dir, userKey } from '../bench/servers.js';

const ASKPASS = join(dir, 'askpass');
writeFileSync(ASKPASS, '#!/bin/sh\necho "$PASSWORD"\n', { mode: 0o700 });

/** For ssh and sftp alike. Without a password, the login is by key. */
export function optionsFor({ port, user, password, from = '127.0.0.1' }) {
  const options = [
    `Port=${port}`,
    `User=${user}`,
    `BindAddress=${from}`,
    `IdentityFile=${userKey}`,
    'IdentitiesOnly=yes',
    `PreferredAuthentications=${password === undefined ? 'publickey' : 'password'}`,
    'NumberOfPasswordPrompts=1',
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    'ExitOnForwardFailure=yes',
  ];
  return ['-F', 'none', ...options.flatMap((option) => ['-o', option])];
}

/** Its stdin stays open. `exited` resolves to the same object, with `code` set. */
export function startClient(program, login, args, options = {}) {
  const env = { SSH_ASKPASS: ASKPASS, SSH_ASKPASS_REQUIRE: 'force', PASSWORD: login.password };
  const { child } = launch(program, [...optionsFor(login), ...args], {
    stdio: 'pipe',
    env: { PATH: '/usr/bin:/bin', TERM: 'xterm', ...env },
    ...options,
  });
  const client = { child, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('latin1').on('data', (text) => {
      client[name] += text;
    });
  child.stdin.on('error', () => {});
  client.exited = once(child, 'close').then(([code]) => Object.assign(client, { code }));
  return client;
}

/** Resolves to the port of a server on loopback that hands each connection to `serve`. */
export async function listen(serve) {
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
    serve(socket.on('error', () => {})),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export const ECHO = `127.0.0.1:${await listen((socket) => socket.pipe(socket))}`;
