import { expect, test } from 'vitest';
import { makeKey } from '../../support/keys.ts';
import { echoServer } from '../../support/net.ts';
import { sideBySide } from '../../support/side-by-side.ts';
import { through } from '../../support/ssh.ts';
import { openTunnel } from '../../support/tunnel.ts';
import { gatewayAt } from './support.ts';

const T = Date.parse('2031-01-15T12:00:00Z');
const MINUTE = 60_000;

let guesses = 0;
const worksFrom = async (address, gateway, login) =>
  (await through(gateway, login, (await echoServer()).address, 'ping', ['-b', address])).stdout ===
  'ping';
async function guess(address, gateway, times) {
  for (let i = 0; i < times; i++)
    await worksFrom(address, gateway, { user: 'root', password: `guess ${guesses++}` });
}
const bansOf = async (gateway) => (await gateway.v1('GET', '/bans')).items;

sideBySide('bans', () => {
  test('hit one address, spare its tunnels, last, expire and grow', async () => {
    const config = { bans: { exempt: [], max_failures: 3 } };
    let gateway = await gatewayAt(T, { config });
    const ana = await gateway.add('ana');
    const tunnel = await openTunnel(gateway, ana);
    // Two more than the limit, since an account has logged in from there.
    await guess('127.0.0.1', gateway, 4);
    expect(await bansOf(gateway)).toEqual([]);
    await gateway.setClock(T);
    await guess('127.0.0.1', gateway, 1);
    expect(await worksFrom('127.0.0.1', gateway, ana)).toBe(false);
    expect(await worksFrom('127.0.0.2', gateway, ana)).toBe(true);
    await tunnel.ping();

    gateway = await gateway.restart();
    expect(await bansOf(gateway)).toMatchObject([
      { address: '127.0.0.1', strikes: 1, until: expect.stringMatching(/T12:10/) },
    ]);
    expect(await worksFrom('127.0.0.1', gateway, ana)).toBe(false);
    await gateway.setClock(T + 11 * MINUTE);
    expect(await bansOf(gateway)).toEqual([]);
    await guess('127.0.0.1', gateway, 3);
    expect(await bansOf(gateway)).toMatchObject([
      { strikes: 2, until: expect.stringMatching(/T12:31/) },
    ]);

    await gateway.v1('DELETE', '/bans/127.0.0.1');
    gateway = await gateway.restart('SIGKILL');
    expect(await worksFrom('127.0.0.1', gateway, ana)).toBe(true);
  });

  test('spare a phone with an old password or key, and an agent with many keys', async () => {
    const gateway = await gatewayAt(T, { config: { bans: { exempt: [], max_failures: 3 } } });
    const keys = await Promise.all(Array.from({ length: 5 }, () => makeKey()));
    const ana = await gateway.add('ana', { public_keys: [keys[4].line] });
    for (let i = 0; i < 6; i++) {
      expect(await worksFrom('127.0.0.3', gateway, { ...ana, password: 'old' })).toBe(false);
      expect(await worksFrom('127.0.0.3', gateway, { user: 'ana', key: keys[0] })).toBe(false);
    }
    expect(await worksFrom('127.0.0.3', gateway, { user: 'ana', key: keys })).toBe(true);
    expect(await bansOf(gateway)).toEqual([]);

    for (const key of keys.slice(0, 3)) await worksFrom('127.0.0.4', gateway, { user: 'ana', key });
    await expect.poll(() => bansOf(gateway)).toMatchObject([{ address: '127.0.0.4' }]);
  });

  test('spare loopback by default, and else what is listed', async () => {
    let gateway = await gatewayAt(T, { config: { bans: { max_failures: 1 } } });
    await guess('127.0.0.5', gateway, 2);
    expect(await bansOf(gateway)).toEqual([]);

    const config = { bans: { max_failures: 1, exempt: ['127.0.0.4/31'] } };
    gateway = await gateway.restart('SIGTERM', { config });
    await guess('127.0.0.5', gateway, 1);
    await guess('127.0.0.6', gateway, 1);
    expect(await bansOf(gateway)).toMatchObject([{ address: '127.0.0.6' }]);
  });
});
