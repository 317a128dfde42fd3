// What all schemas are made of. Messages complete a sentence that starts with the field's name.
import { z } from 'zod';
import { messageOf } from '../protocol/errors.ts';

/** What no database column can hold. */
const UNSTORABLE = /[\0\p{Cs}]/u;

// To its writer a port such as 8000 is a rule, and "5" a number, so the quotes are the cause.
function notText({ input }: { input?: unknown }): string {
  if (input === undefined) return 'is required';
  return typeof input === 'number' ? 'must be a string, in quotes' : 'must be a string';
}

const notNumber = ({ input }: { input?: unknown }): string =>
  typeof input === 'string' && /^\d+(\.\d+)?$/.test(input)
    ? 'must be a number, without quotes'
    : 'must be a number';

export const text = z.string({ error: notText });
export const flag = z.boolean('must be true or false');
export const number = z.number({ error: notNumber }).min(0, 'must not be negative');
export const wholeNumber = number.refine(Number.isInteger, 'must be a whole number');

export const storableText = (maxLength: number) =>
  text
    .max(maxLength, `must not be longer than ${maxLength} characters`)
    .refine((value) => !UNSTORABLE.test(value), 'must not hold a NUL or broken Unicode');

/** Turns a parser that throws into a step of a schema. */
export const parsedBy =
  <Input, Output>(parse: (input: Input) => Output) =>
  (input: Input, context: z.RefinementCtx): Output => {
    try {
      return parse(input);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  };

/** Null means the same as leaving the field out, as it does to programs written in Go. */
export const optional = <Schema extends z.ZodType>(schema: Schema) =>
  schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();

export const oneOf = <const Values extends readonly [string, ...string[]]>(values: Values) =>
  z.enum(values, `must be one of: ${values.join(', ')}`);

export const section = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.strictObject(shape, 'must be an object');

/** Text that stays as it was written, once `check` has not thrown for it. */
export const checkedText = (maxLength: number, check: (value: string) => unknown) =>
  storableText(maxLength).superRefine((value, context) => void parsedBy(check)(value, context));
