import { z } from 'zod';
import { type Alternative, member, type Part } from './shapes.ts';

const BOUND = /^(exclusive)?(min|max)|^pattern$/i;

export const shapeOfZod = (schema): Alternative[] =>
  shapeOfSchema(z.toJSONSchema(schema, { io: 'input' }));

export function shapeOfSchema(schema): Alternative[] {
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return choices.flatMap(shapeOfSchema);
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => ({ kind: JSON.stringify(value) }));
  if (schema.allOf || schema.$ref) throw new Error(`cannot describe ${JSON.stringify(schema)}`);
  const bounds = Object.fromEntries<number | string>(
    Object.entries<number | string>(schema).filter(([name]) => BOUND.test(name)),
  );
  return [schema.type ?? 'unknown'].flat().map((kind) => ({ kind, bounds, parts: partsOf(kind) }));

  function partsOf(kind: string): Part[] {
    const { properties = {}, required = [], items, additionalProperties: others } = schema;
    if (kind === 'array' && items) return [{ step: '[]', shape: shapeOfSchema(items) }];
    if (kind !== 'object') return [];
    return [
      ...Object.entries(properties).map(([name, inner]) =>
        member(name, shapeOfSchema(inner), !required.includes(name)),
      ),
      ...(others ? [{ step: '.*', shape: shapeOfSchema(others) }] : []),
    ];
  }
}
