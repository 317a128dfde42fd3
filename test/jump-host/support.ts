import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { startGateway } from '../support/gateway.ts';
import { makeKey } from '../support/keys.ts';
import { freePort } from '../support/net.ts';
import { CLIENT, startProvider } from './provider.ts';

export function dirWithPermissions(text) {
  const dir = tempDir();
  mkdirSync(join(dir, 'data'));
  if (text !== undefined) writeFileSync(join(dir, 'data/permissions.yml'), text);
  return dir;
}

export const loopbackFor = (...names) =>
  JSON.stringify(Object.fromEntries(names.map((name) => [name, { allow: ['127\\.0\\.0\\.1'] }])));

/** A gateway and its provider. `env` is given the provider, and returns what says where that is. */
export async function startJumpHost({
  permissions = undefined,
  dir = dirWithPermissions(permissions),
  env = (_) => ({}),
  config = {},
} = {}) {
  const [web, admin] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const provider = await startProvider([`http://${web}`, `http://${admin}`]);
  const options = {
    dir,
    config: { web_listen: web, ...config },
    env: { ...CLIENT, OAUTH_ISSUER: provider.issuer, ADMIN_HTTP_ADDR: admin, ...env(provider) },
  };
  const host = {
    ...(await startGateway(options)),
    provider,
    async restart(moreEnv = {}) {
      await host.process.stop();
      Object.assign(host, await startGateway({ ...options, env: { ...options.env, ...moreEnv } }));
    },
    audit: async (query) => (await (await host.api(`/api/v1/audit?${query}`)).json()).items,

    /** Signs a new person in, whose subject is `sub-NAME`, and adds a key. */
    async join(user, claims = {}) {
      provider.people.set(`sub-${user}`, { preferred_username: user, ...claims });
      const browser = textBrowser(host.webUrl);
      const key = await makeKey();
      await browser.signIn(`sub-${user}`);
      expect((await browser.submit('/keys/add', { public_key: key.line })).status).toBe(200);
      return { user, key, browser };
    },

    /** Leaves the person with a token that has expired, and whose successors last. */
    async expire(user) {
      provider.lifetime = 1;
      await textBrowser(host.webUrl).signIn(`sub-${user}`, { stopAt: '/' });
      provider.lifetime = 3600;
      await sleep(1050);
    },
  };
  return host;
}

/** Keeps cookies and follows redirects, which is all that the portal asks of a browser. */
export function textBrowser(site, headers = {}) {
  const cookies = new Map();
  let csrf;

  async function open(path, { form = undefined, stopAt = undefined } = {}) {
    const url = new URL(path, site);
    const response = await fetch(url, {
      method: form ? 'POST' : 'GET',
      body: form && new URLSearchParams(form),
      // A kept connection may be closed for idleness just as it is used again.
      headers: {
        ...headers,
        Connection: 'close',
        Cookie: [...cookies].map((pair) => pair.join('=')).join('; '),
      },
      redirect: 'manual',
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
    const text = await response.text();
    csrf = /name="csrf" value="([^"]+)"/.exec(text)?.[1] ?? csrf;
    const location = response.headers.get('Location');
    const next = location && new URL(location, url);
    if (next && next.pathname !== stopAt) return open(next, { stopAt });
    return { status: response.status, headers: response.headers, url, next, text };
  }

  return {
    cookies,
    open,
    submit: (path, form) => open(path, { form: { csrf, ...form } }),
    async signIn(sub, options = {}) {
      const prompt = await open('/auth/login');
      return open(prompt.url, { form: { sub }, ...options });
    },
  };
}
