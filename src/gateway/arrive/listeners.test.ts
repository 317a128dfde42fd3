import { expect, test } from 'vitest';
import { cleanUp } from '../../../test/support/cleanup.ts';
import { echoServer, freePort, isListening } from '../../../test/support/net.ts';
import { listenTcp } from '../../protocol/io/listener.ts';
import { Listeners } from './listeners.ts';

const at = (port, host = '127.0.0.1') => ({ host, port });

async function listenersOn(...endpoints) {
  const listeners = new Listeners((endpoint) =>
    listenTcp(endpoint, { accept: (link) => link.destroy() }),
  );
  cleanUp(() => listeners.close());
  await listeners.change(endpoints);
  return listeners;
}

test('keeps what stays, opens what is new and closes the rest', async () => {
  const [old, fresh] = [await freePort(), await freePort()];
  const listeners = await listenersOn(at(0), at(old), at(old));
  const [kept] = listeners.addresses;
  await listeners.change([at(fresh), at(0)]);
  expect(listeners.addresses).toEqual([at(fresh), kept]);
  expect([await isListening(old), await isListening(fresh)]).toEqual([false, true]);
});

test('moves a port to another spelling of its address', async () => {
  const port = await freePort();
  const listeners = await listenersOn(at(port));
  await listeners.change([at(port, '::ffff:127.0.0.1')]);
  expect(await isListening(port)).toBe(true);
});

test('restores the old set when a port is taken', async () => {
  const [port, taken] = [await freePort(), (await echoServer()).port];
  const listeners = await listenersOn(at(port));
  await expect(listeners.change([at(port, '127.0.0.2'), at(taken)])).rejects.toThrow('EADDRINUSE');
  expect(listeners.addresses).toEqual([at(port)]);
  expect([await isListening(port), await isListening(port, '127.0.0.2')]).toEqual([true, false]);
});

test('a port that is being opened when all are closed does not stay open', async () => {
  const port = await freePort();
  const listeners = await listenersOn();
  const changed = listeners.change([at(port)]);
  listeners.close();
  await changed;
  expect(await isListening(port)).toBe(false);
});
