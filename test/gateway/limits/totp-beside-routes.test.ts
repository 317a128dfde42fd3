import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { echoServer, freePort } from '../../support/net.ts';
import { output } from '../../support/process.ts';
import { logInWithCode } from './code-login.ts';

const SECRET = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';

test('a password and a code log in although a route makes ssh try keyboard-interactive first', async () => {
  const port = await freePort();
  const route = {
    username: 'other',
    target: {
      host: '127.0.0.1',
      port,
      user: 'ci',
      insecure: true,
      auth: { type: 'password', password: 'x' },
    },
    auth: [{ type: 'keyboard_interactive', externalAuth: { url: `http://127.0.0.1:${port}` } }],
  };
  const users = [{ username: 'ana', password: 'secret', totp_secret: SECRET }];
  const gateway = await startGateway({ config: { users, routes: [route] } });
  const login = { user: 'ana', password: 'secret', prompts: 3 };
  const { client, answer } = logInWithCode(gateway, login, (await echoServer()).address);
  answer((await output('oathtool', ['--totp', '-b', SECRET])).trim());
  const { stdout, stderr } = await client.exited;
  expect(stdout, stderr).toBe('ping');
});
