import { z } from 'zod';
import { apiError } from './error.ts';
import type { RouteSpec } from './route.ts';

const NAME_IN_PATH =
  'Percent-encoded. Put one more `@` before `export`, `.`, `..`, and these with `@` before them.';

function jsonSchema(schema: z.ZodType, io: 'input' | 'output') {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}

function content(schema: z.ZodType | undefined, io: 'input' | 'output', mediaType?: string) {
  if (schema) return { 'application/json': { schema: jsonSchema(schema, io) } };
  return mediaType ? { [mediaType]: { schema: { type: 'string' } } } : undefined;
}

function parameters({ path, query }: RouteSpec) {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    description: name === 'username' ? NAME_IN_PATH : undefined,
    schema: { type: 'string' },
  }));
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  return [
    ...inPath,
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
  ];
}

function operation(route: RouteSpec) {
  const taken = content(route.body, 'input', route.consumes);
  const given = content(route.response, 'output', route.produces);
  return {
    operationId: route.id,
    summary: route.summary,
    parameters: parameters(route),
    requestBody: taken && { required: !route.isBodyOptional, content: taken },
    responses: {
      [route.status ?? (given ? 200 : 204)]: { description: 'Success.', content: given },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

export function openApiDocument(routes: readonly RouteSpec[]): object {
  const paths: Record<string, object> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(route) };
  return {
    openapi: '3.1.0',
    info: { title: 'Sallyport admin API', version: '1' },
    servers: [{ url: '/api/v1' }],
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      responses: {
        Error: { description: 'What went wrong.', content: content(apiError, 'output') },
      },
    },
  };
}
