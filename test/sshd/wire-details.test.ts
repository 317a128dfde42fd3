// What only a client that sends exactly what it is told can show.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parsePrivateKey } from '../../src/index.ts';
import { Msg } from '../../src/protocol/messages.ts';
import { message, Writer } from '../../src/protocol/wire/writer.ts';
import { until } from '../support/wait.ts';
import { rawClient, startDaemon, startLibrary } from './support.ts';

async function loggedIn(server, logIn) {
  const client = await rawClient(server);
  expect((await logIn(client)).type).toBe(Msg.AuthSuccess);
  await client.next(); // The host keys.
  return client;
}

test("a tunnel device's packets stay as they are while more are read", async () => {
  const packets = [];
  const server = await startLibrary(['PermitTunnel yes'], {
    tunnelForwarder: async () => ({ name: 'tap0', send: (one) => packets.push(one), close() {} }),
  });
  const client = await loggedIn(server, (one) => one.password('ana', 'secret'));
  const ethernet = new Writer().uint32(2).uint32(0).build();
  const { id } = await client.openChannel('tun@openssh.com', ethernet);
  for (const [index, text] of ['first', 'other'].entries()) {
    client.send(message(Msg.ChannelData).uint32(id).string(text));
    await until(() => packets.length > index);
  }
  expect(packets.map(String)).toEqual(['first', 'other']);
});

test("a command runs although the channel's close comes right behind it", async () => {
  const daemon = await startDaemon();
  const key = await parsePrivateKey(daemon.login.key.text);
  const client = await loggedIn(daemon, (one) => one.signWith('tester', key));
  const { id } = await client.openChannel('session');
  const request = (name) => message(Msg.ChannelRequest).uint32(id).string(name).boolean(false);
  client.send(request('exec').string('touch ran'));
  client.send(message(Msg.ChannelClose).uint32(id));
  await expect.poll(() => existsSync(join(daemon.home, 'ran'))).toBe(true);
});
