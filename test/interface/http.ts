// What a running gateway answers on its admin listener.
import { accountInput } from '../../src/gateway/accounts/fields.ts';
import { shapeOfSchema, shapeOfZod } from './json-schema.ts';
import { type Entries, flatten, joined, member, type Part } from './shapes.ts';

export function describeOpenApi({ servers, paths, components }): Entries {
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) =>
      flatten(`${method.toUpperCase()} ${servers[0].url}${path}`, 'out', [
        { kind: 'route', parts: partsOf(operation) },
      ]),
    ),
  );
  return joined([
    ...operations,
    flatten('any error', 'out', shapeOfContent(components.responses.Error.content)),
  ]);
}

function partsOf({ operationId, parameters, requestBody, responses }): Part[] {
  const input = (step: string, shape, required: boolean) => ({
    step,
    shape,
    optional: !required,
    named: true,
    flips: true,
  });
  const { default: _, ...successes } = responses;
  return [
    { step: ' operationId', shape: [{ kind: JSON.stringify(operationId) }] },
    ...parameters.map((one) =>
      input(` ${one.in}.${one.name}`, shapeOfSchema(one.schema), one.required),
    ),
    ...(requestBody
      ? [input(' body', shapeOfContent(requestBody.content), requestBody.required)]
      : []),
    ...Object.entries<{ content }>(successes).map(([status, { content }]) => ({
      step: ` ${status}`,
      shape: content ? shapeOfContent(content) : [{ kind: 'void' }],
    })),
  ];
}

const shapeOfContent = (content) =>
  Object.entries<{ schema }>(content).flatMap(([kind, { schema }]) =>
    kind === 'application/json' ? shapeOfSchema(schema) : [{ kind }],
  );

/** The routes that the OpenAPI document leaves out: sshpanel's, and those for monitoring. */
export async function describeOtherRoutes(gateway): Promise<Entries> {
  const user = { username: 'probe', password: 'secret', expires_at: '2099-01-01T00:00:00Z' };
  const requests: [string, string, object?][] = [
    ['POST', '/api/users/create', user],
    ['GET', '/api/users'],
    ['DELETE', '/api/users/delete?username=probe'],
    ['GET', '/health'],
    ['GET', '/ready'],
    ['GET', '/metrics'],
  ];
  const all = [flatten('POST /api/users/create body', 'in', shapeOfZod(accountInput))];
  for (const [method, path, body] of requests) {
    const response = await gateway.api(path, { method, body: JSON.stringify(body) });
    const text = await response.text();
    const isJson = response.headers.get('Content-Type')?.startsWith('application/json');
    const shape = isJson ? shapeOfValue(JSON.parse(text)) : [{ kind: 'void' }];
    all.push(flatten(`${method} ${path} ${response.status}`, 'out', shape));
  }
  return joined(all);
}

function shapeOfValue(value) {
  if (Array.isArray(value))
    return [{ kind: 'array', parts: [{ step: '[]', shape: value.flatMap(shapeOfValue) }] }];
  if (value === null || typeof value !== 'object')
    return [{ kind: value === null ? 'null' : typeof value }];
  const parts = Object.entries(value).map(([name, inner]) => member(name, shapeOfValue(inner)));
  return [{ kind: 'object', parts }];
}

export function describeMetrics(text: string): Entries {
  const samples = [...text.matchAll(/^(\w+)\{(.*)\} /gm)];
  return joined(
    [...text.matchAll(/^# TYPE (\w+) (\w+)$/gm)].map(([, name, kind]) => {
      const parts = samples
        .filter((sample) => sample[1] === name)
        .flatMap(([, , labels]) => [...labels.matchAll(/(\w+)=("[^"]*")/g)])
        .map(([, label, value]) => ({
          step: `{${label}}`,
          shape: [{ kind: label === 'user' ? 'string' : value }],
        }));
      return flatten(name, 'out', [{ kind, parts }]);
    }),
  );
}
