import { once } from 'node:events';
import { request } from 'node:http';
import { expect } from 'vitest';
import { z } from 'zod';
import { cleanUp } from '../../support/cleanup.ts';
import { startGateway, TOKEN } from '../../support/gateway.ts';

export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

export const userPath = (name) =>
  `/users/${encodeURIComponent(/^@*(export|\.\.?)$/.test(name) ? `@${name}` : name)}`;

/** Every operation of an OpenAPI document. */
const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, spec]) => ({
      ...spec,
      path,
      method: method.toUpperCase(),
      pattern: new RegExp(`^${path.replace(/\{\w+\}/g, '[^/?]+')}(\\?|$)`),
    })),
  );

const validators = new WeakMap();

function assertFits({ content }, value) {
  const { schema } = content['application/json'];
  if (!validators.has(schema)) validators.set(schema, z.fromJSONSchema(schema));
  expect(validators.get(schema).safeParse(value).error?.issues).toBeUndefined();
}

/** A gateway with a client of /api/v1, which holds every exchange against the served document. */
export async function startApi(options = {}) {
  const gateway = await startGateway({ args: ['--log-level', 'debug'], ...options });
  const document = await (await gateway.api('/api/v1/openapi.json')).json();
  const operations = operationsOf(document);

  async function call(method, path, sent = undefined, token = TOKEN) {
    const init = { method, body: JSON.stringify(sent), headers: bearer(token) };
    const response = await gateway.api(`/api/v1${path}`, init);
    const { status, headers } = response;
    const text = await response.text();
    const body = text ? JSON.parse(text) : undefined;
    if (!response.ok) {
      assertFits(document.components.responses.Error, body);
      return { status, headers, body };
    }
    const operation = operations.find((one) => one.method === method && one.pattern.test(path));
    expect(Object.keys(operation.responses)).toContain(String(status));
    if (status !== 204) assertFits(operation.responses[status], body);
    // A listed account is taken too, but is not what the document asks for.
    if (sent && !('status' in sent)) assertFits(operation.requestBody, sent);
    return { status, headers, body };
  }

  /** The body of an answer that must be a success. */
  async function ok(...args) {
    const { status, body } = await call(...args);
    expect(status, `${args[0]} ${args[1]}: ${body?.error}`).toBeLessThan(300);
    return body;
  }

  /** The status and the field of an answer. */
  async function fault(...args) {
    const { status, body } = await call(...args);
    return [status, body?.field];
  }

  /** Reads the event stream into `events`, as `[name, data]`. */
  async function listen(token = TOKEN) {
    const outgoing = request(`${gateway.url}/api/v1/events`, {
      headers: bearer(token),
      agent: false,
    });
    cleanUp(() => outgoing.destroy());
    const [response] = await once(outgoing.on('error', () => {}).end(), 'response');
    let text = '';
    response.setEncoding('utf8').on('error', () => {});
    response.on('data', (chunk) => {
      text += chunk;
    });
    return {
      status: response.statusCode,
      closed: new Promise((resolve) => response.on('close', resolve)),
      close: () => outgoing.destroy(),
      get events() {
        const found = [...text.matchAll(/^event: (.*)\ndata: ([^\n]*)\n\n/gm)];
        return found.map(([, name, data]) => [name, JSON.parse(data)]);
      },
    };
  }

  return {
    ...gateway,
    adminPort: Number(new URL(gateway.url).port),
    operations,
    call,
    ok,
    fault,
    listen,
    get: (path) => ok('GET', path),
    create: (user) => ok('POST', '/users', user),
    audit: async (query = '') => (await ok('GET', `/audit?limit=1000&${query}`)).items,
    newToken: async (name, role) => (await ok('POST', '/tokens', { name, role })).token,
  };
}
