import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { expect, test } from 'vitest';
import { bearer } from '../admin/v1/client.ts';
import { FRONT } from '../proxy/support.ts';
import { cleanUp } from '../support/cleanup.ts';
import { startGateway, TOKEN } from '../support/gateway.ts';
import { output } from '../support/process.ts';
import { canTunnel, openTunnel } from '../support/tunnel.ts';

/** Posts over one connection that stays open, and resolves to the status. */
function posterTo({ url }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  cleanUp(() => agent.destroy());
  return async (path, body) => {
    const outgoing = request(`${url}/api/v1${path}`, {
      method: 'POST',
      agent,
      headers: bearer(TOKEN),
    });
    const [response] = await once(outgoing.end(JSON.stringify(body)), 'response');
    await response.toArray();
    return response.statusCode;
  };
}

test('without a free descriptor tunnels go on, the log says why, and nothing stays broken', async () => {
  const gateway = await startGateway();
  const limit = (count) =>
    output('prlimit', [`--pid=${gateway.process.child.pid}`, `--nofile=${count}:`]);
  const post = posterTo(gateway);
  const ana = { user: 'ana', password: 'secret' };
  await gateway.save({ username: 'ana', password: ana.password });
  const tunnel = await openTunnel(gateway, ana);
  // The first pattern loads a library.
  const target = { host: 'db.example', user: 'ci', insecure: true, auth: FRONT[0] };
  const addPattern = () => post('/routes', { usernameRegex: '^db-', auth: FRONT, target });

  expect(await post('/users', {})).toBe(400);
  await limit(10);
  expect(await addPattern()).toBeGreaterThanOrEqual(400);
  const complaints = () => gateway.logs('no file descriptor is free; new connections are closed');
  await expect.poll(complaints).toMatchObject([{ error: 'EMFILE' }]);
  await tunnel.ping();

  await limit(1000);
  await expect.poll(() => gateway.logs('file descriptors are free again')).toHaveLength(1);
  expect(await addPattern()).toBe(201);
  expect(await canTunnel(gateway, ana)).toBe(true);
  await tunnel.ping();
});
