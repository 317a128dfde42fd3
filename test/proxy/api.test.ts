import { describe, expect, test } from 'vitest';
import { startApi } from '../admin/v1/client.ts';
import { bothEngines } from '../support/databases.ts';
import { makeKey } from '../support/keys.ts';
import { openTunnel } from '../support/tunnel.ts';
import { asUser, FRONT, passwordUpstream, said, sshdUpstream } from './support.ts';

const [sshd, upstream] = [await sshdUpstream(), await passwordUpstream('up')];
const { target } = upstream;
const SECRETS = /upstream-secret|front-secret|hook-secret|PRIVATE KEY/;

describe.each(await bothEngines())('%s', (_, createDatabase) => {
  test('routes and targets are kept encrypted, never listed, and shared between gateways', async () => {
    const database = await createDatabase();
    const env = { DATABASE_URL: database.url, SECRET_KEY: 'k'.repeat(32) };
    const [api, other] = [await startApi({ env }), await startApi({ env })];
    const webhook = {
      type: 'external_auth',
      externalAuth: { url: 'http://127.0.0.1:1/', headers: { Token: 'hook-secret' } },
    };
    const { id } = await api.ok('POST', '/routes', {
      username: 'build',
      target: sshd.target,
      auth: [...FRONT, webhook],
    });
    await api.ok('POST', '/routes', {
      usernameRegex: '^t-(.*)',
      target: { ...target, user: '{{index .Groups 1}}' },
      auth: FRONT,
    });
    await api.create({
      username: 'ana',
      password: 'front-secret',
      target: { type: 'upstream', ...target },
    });
    await expect.poll(() => said(other, asUser('ana'))).toBe('up ci');
    expect(await said(other, asUser('t-seven'))).toBe('up seven');

    const tables = ['sallyport_routes', 'sallyport_extras', 'sallyport_audit'].map((table) =>
      database.script(`select * from ${table}`),
    );
    const shown = [
      await api.get('/routes'),
      await api.get('/users'),
      await (await api.api('/api/v1/users/export')).text(),
    ];
    expect(JSON.stringify([await Promise.all(tables), shown, api.process.stderr])).not.toMatch(
      SECRETS,
    );

    const tunnel = await openTunnel(other, asUser('build'));
    await api.ok('DELETE', `/routes/${id}`);
    expect(await tunnel.ended()).toContain('deleted');
    expect(
      (await api.audit('event=route.created,route.deleted')).map(({ actor }) => actor),
    ).toEqual(Array(3).fill('admin'));

    const keyless = await startApi({ env: { ...env, SECRET_KEY: 'x'.repeat(32) } });
    expect((await keyless.get('/routes')).items).toMatchObject([
      { route: null, problem: expect.stringContaining('cannot be decrypted') },
    ]);
    expect((await keyless.get('/users/ana')).status).toBe('unusable');
  });
});

const api = await startApi({ config: { routes: [{ username: 'filed', target, auth: FRONT }] } });

test('what was listed can be sent back, but no secret follows a change of where it goes', async () => {
  const { id, route } = await api.ok('POST', '/routes', {
    username: 'edited',
    target,
    auth: FRONT,
  });
  await api.ok('PUT', `/routes/${id}`, {
    ...route,
    max_connections: 3,
    target: { ...route.target, forbid: ['x11'] },
  });
  expect(await said(api, asUser('edited'))).toBe('up ci');
  expect(await api.get('/users/edited')).toMatchObject({ max_connections: 3, is_routed: true });
  const moved = { ...route.target, port: 1 };
  expect(await api.fault('PUT', `/routes/${id}`, { ...route, target: moved })).toEqual([
    400,
    'target.auth.password',
  ]);

  const account = await api.create({
    username: 'own',
    password: 'front-secret',
    target: { type: 'upstream', ...target },
  });
  await api.ok('PATCH', '/users/own', { ...account, note: 'sent back' });
  const body = await (await api.api('/api/v1/users/export')).text();
  expect(
    await (await api.api('/api/v1/users/import', { method: 'POST', body })).json(),
  ).toMatchObject({ created: 0, updated: 0, unchanged: 1 });
  expect(await said(api, asUser('own'))).toBe('up ci');
  expect(
    await api.fault('PATCH', '/users/own', { target: { type: 'upstream', ...moved } }),
  ).toEqual([400, 'target.auth.password']);
});

test('nor a change of the names that fill its host, or of a URL with secrets in it', async () => {
  const externalAuth = { url: 'http://ana:hook-secret@127.0.0.1:1/ssh?code=hook-secret' };
  const { id, route } = await api.ok('POST', '/routes', {
    usernameRegex: '^node-(1)$',
    target: { ...target, host: '127.0.0.{{index .Groups 1}}' },
    auth: [{ type: 'externalAuth', externalAuth }],
  });
  expect(JSON.stringify(route)).not.toMatch(SECRETS);
  await api.ok('PUT', `/routes/${id}`, { ...route, note: 'sent back' });
  const put = (changes) => api.fault('PUT', `/routes/${id}`, { ...route, ...changes });
  expect(await put({ usernameRegex: '^node-(2)$' })).toEqual([400, 'target.auth.password']);
  route.auth[0].externalAuth.timeout = '1s';
  expect(await put({})).toEqual([400, 'auth[0].externalAuth.url']);
});

test("an account's target may be a template too", async () => {
  const own = { type: 'upstream', ...target, user: 'u-{{.Username}}' };
  await api.create({ username: 'filled', password: 'front-secret', target: own });
  expect(await said(api, asUser('filled'))).toBe('up u-filled');
});

test('exact names cannot clash, and the file is not changed from here', async () => {
  await api.create({ username: 'taken', password: 'x' });
  const route = (username) => ({ username, target, auth: FRONT });
  for (const call of [
    ['POST', '/routes', route('taken')],
    ['POST', '/routes', route('filed')],
    ['POST', '/users', { username: 'filed', password: 'x' }],
    ['PATCH', '/users/filed', { disabled: true }],
    ['DELETE', '/users/filed'],
    ['PUT', '/routes/file-1', route('filed')],
    ['DELETE', '/routes/file-1'],
  ])
    expect((await api.call(...call)).status, call.join(' ')).toBe(409);
  expect(await said(api, asUser('filed'))).toBe('up ci');
});

test("the API leads to none of the gateway's files, variables or listeners", async () => {
  const withAuth = (auth) =>
    api.fault('POST', '/routes', { username: 'x', target: { ...target, auth }, auth: FRONT });
  expect(await withAuth({ type: 'key', keyPath: sshd.key.path })).toEqual([
    400,
    'target.auth.keyPath',
  ]);
  for (const password of [{ file: 'host_key' }, { env: 'ADMIN_TOKEN' }])
    expect(await withAuth({ type: 'password', password })).toEqual([400, 'target.auth.password']);
  const { id } = await api.ok('POST', '/routes', {
    username: 'inward',
    target: { ...target, resolver: { url: api.url } },
    auth: FRONT,
  });
  expect((await api.ok('POST', `/routes/${id}/test`)).items).toMatchObject([
    { ok: false, detail: 'the resolver: a protected address' },
  ]);
});

test('a test of the connection tells of each upstream', async () => {
  const upstreams = [
    {},
    { hostKey: (await makeKey()).line },
    { user: 'nobody-{{.Username}}' },
    { port: 1 },
  ];
  const { id } = await api.ok('POST', '/routes', {
    usernameRegex: '^try',
    target: { ...sshd.target, upstreams },
    auth: [],
  });
  expect(await api.fault('POST', `/routes/${id}/test`, { username: 'other' })).toEqual([
    400,
    'username',
  ]);
  const shown = sshd.target.hostKey.split(' ', 2).join(' ');
  expect((await api.ok('POST', `/routes/${id}/test`, { username: 'try' })).items).toMatchObject([
    { ok: true, detail: expect.stringContaining('OpenSSH'), host_key: shown },
    { ok: false, fault: 'host_key', host_key: shown },
    { ok: false, fault: 'refused' },
    { ok: false, fault: 'unreachable', upstream: '127.0.0.1:1' },
  ]);
});

test('the API says what a relayed account may forward to, without resolving it', async () => {
  const api = await startApi({ config: { default_allow: [] } });
  const relayed = { type: 'upstream', ...target };
  await api.create({ username: 'ana', password: 'x', deny: ['db.invalid'], target: relayed });
  expect(await api.get('/users/ana/reach?to=web.invalid:80')).toMatchObject({ allowed: true });
  expect(await api.get('/users/ana/reach?to=db.invalid:5432')).toMatchObject({
    allowed: false,
    rules: ['deny: db.invalid'],
  });
});
