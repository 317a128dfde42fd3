import { expect, test } from 'vitest';
import { SALLYPORT, startGateway } from '../support/gateway.ts';
import { echoServer, openSocket } from '../support/net.ts';
import { through } from '../support/ssh.ts';

test('under a low limit on descriptors, silent connections to all ports shut out no user and no admin', async () => {
  const gateway = await startGateway({
    executable: 'prlimit',
    args: ['--nofile=256', SALLYPORT],
    config: { web_enable_proxy: true, web_listen: '127.0.0.1:0' },
  });
  for (const port of [gateway.port, new URL(gateway.url).port, new URL(gateway.webUrl).port]) {
    for (let count = 0; count < 300; count++)
      await openSocket(Number(port), { localAddress: '127.0.0.2' });
  }
  await gateway.save({ username: 'ana', password: 'secret' });
  const { address } = await echoServer();
  expect((await through(gateway, { user: 'ana', password: 'secret' }, address)).stdout).toBe(
    'ping',
  );
});
