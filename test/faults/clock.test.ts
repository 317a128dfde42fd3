import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../src/gateway/accounts/periods.ts';
import { Housekeeping } from '../../src/gateway/housekeeping.ts';
import { alone } from '../../src/gateway/peers/alone.ts';
import { WebSessions } from '../../src/gateway/sso/web-sessions.ts';
import { gatewayAt } from '../gateway/limits/support.ts';
import { bothEngines } from '../support/databases.ts';
import { openAccounts } from '../support/store.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';

const YEAR_MS = 365 * DAY_MS;

/** Returns the function that sets this process's clock, by how far it is ahead. */
function injectClock() {
  const realNow = Date.now;
  const now = vi.spyOn(Date, 'now');
  onTestFinished(() => now.mockRestore());
  return (ahead) => now.mockImplementation(() => realNow() + ahead);
}

test('tunnels and logins go on while the clock jumps by hours and days', async () => {
  const start = Date.now();
  const gateway = await gatewayAt(start);
  const ana = await gateway.add('ana', { limit_mbps_up: 1, limit_mbps_down: 1, quota_bytes: 1000 });
  const tunnel = await openTunnel(gateway, ana);
  for (const ahead of [5 * HOUR_MS, -5 * HOUR_MS, 40 * DAY_MS, -40 * DAY_MS]) {
    await gateway.setClock(start + ahead);
    await tunnel.ping();
  }
  expect(await canTunnel(gateway, ana)).toBe(true);
  expect(await gateway.account(ana)).toMatchObject({ quota_used: 6 * 8 });
});

describe.each(await bothEngines())('%s', (_, createDatabase) => {
  async function open() {
    const db = await openAccounts(await createDatabase());
    await db.save({ username: 'ana', password: 'x', quota_reset: 'daily' });
    async function use(bytes) {
      db.use('ana', bytes);
      await db.directory.saveUsage();
    }
    const usedIn = (days) =>
      db.directory.usage.quotaUsed(db.directory.get('ana'), Date.now() + days * DAY_MS);
    return { ...db, use, usedIn, housekeeping: new Housekeeping(db.store, db.directory) };
  }

  test('a jump forward drops no record, and the way back freezes no quota', async () => {
    const { store, use, usedIn, housekeeping } = await open();
    const setClock = injectClock();
    await use(1);
    setClock(3 * YEAR_MS);
    await housekeeping.run();
    expect(await store.audit.list({ limit: 9 })).toHaveLength(1);
    expect(await store.history('ana', 'hour', 0)).toHaveLength(1);
    await use(20);

    setClock(0);
    await housekeeping.run();
    expect([usedIn(0), usedIn(1)], 'while the clock may be wrong').toEqual([20, 20]);
    await housekeeping.run();
    expect([usedIn(0), usedIn(1)]).toEqual([20, 0]);
  });

  test("a node that is behind the database's clock hands out no quota", async () => {
    const { use, usedIn, housekeeping } = await open();
    const setClock = injectClock();
    setClock(HOUR_MS);
    await use(20);
    setClock(-YEAR_MS);
    await housekeeping.run();
    await housekeeping.run();
    setClock(0);
    expect(usedIn(0)).toBe(20);
  });

  test('a jump back lengthens neither a session nor a lease', async () => {
    const { store } = await open();
    const setClock = injectClock();
    const sessions = new WebSessions(store.sso, alone());
    const token = (await sessions.open({ place: 'panel', username: 'ana', subject: 's' })).reveal();
    expect(await sessions.find(token, 'panel')).toBeDefined();
    setClock(-HOUR_MS);
    expect(await sessions.find(token, 'panel')).toBeUndefined();

    const { members } = store.cluster;
    await members.renew({ id: 'dead' }, HOUR_MS);
    await members.remove(['dead'], true);
    expect((await members.renew({ id: 'alive' }, 1000)).members).toMatchObject([{ id: 'alive' }]);
  });
});
