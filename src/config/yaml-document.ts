import {
  type ErrorCode,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Pair,
  type ParseOptions,
  parseDocument,
  type SchemaOptions,
  visit,
  type YAMLMap,
} from 'yaml';
import { messageOf } from '../protocol/errors.ts';
import { syntaxError } from './config-error.ts';
import type { Document } from './document.ts';

/** YAML would read the password 0042 as the number 42. */
const ALWAYS_TEXT = new Set([
  'username',
  'password',
  'note',
  'banner',
  'user',
  'passphrase',
  'passwordHash',
  'password_hash',
]);

/** The slips that people make, whose codes alone would tell them nothing. */
const CAUSES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'in double quotes a backslash must be doubled; or use single quotes',
  BAD_SCALAR_START: 'a value that starts with @, % or another sign needs quotes',
  BLOCK_AS_IMPLICIT_KEY: 'text with ": " needs quotes, or the next line is indented too far',
  MISSING_CHAR: 'the indentation is off, or a quote, bracket, comma or colon is missing',
  MULTILINE_IMPLICIT_KEY: 'a key needs a colon and a space after it',
  TAG_RESOLVE_FAILED: 'a value that starts with ! needs quotes',
};

const offsetOfNode = (node: unknown) => (isNode(node) ? node.range?.[0] : undefined);

export function parseYaml(
  file: string,
  text: string,
  options: ParseOptions & SchemaOptions = {},
): Document {
  const document = parseDocument(text, {
    ...options,
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  const fail = (offset: number, cause: string) =>
    syntaxError(file, text, offset, `not valid YAML: ${cause}`);
  // By the code alone, since the library's messages quote the text, which may be a password.
  const [fault] = [...document.errors, ...document.warnings];
  if (fault)
    throw fail(fault.pos[0], CAUSES[fault.code] ?? fault.code.replaceAll('_', ' ').toLowerCase());

  visit(document, {
    Pair(_, { key, value }) {
      // As in {password: a,b} or {password:a}. An error about an unknown key would quote it.
      if (value === null)
        throw fail(offsetOfNode(key) ?? 0, 'a key has no value; text with , : or { needs quotes');
      const isText = isScalar(key) && ALWAYS_TEXT.has(String(key.value));
      if (isText && isScalar(value) && value.value !== null)
        value.value = value.source ?? value.value;
    },
    Alias(_, alias, ancestors) {
      const [source, offset] = [alias.resolve(document), alias.range?.[0] ?? 0];
      if (!source) throw fail(offset, 'a value that starts with * needs quotes');
      if (ancestors.includes(source)) throw fail(offset, 'an alias is inside its own anchor');
    },
  });

  let value: unknown;
  try {
    value = document.toJS({ maxAliasCount: 100_000 });
  } catch (error) {
    throw fail(0, messageOf(error));
  }
  return { value, offsetOf: offsetsIn(document.contents) };
}

/** Of a pair it gives the key's. Maps are indexed, since one may have thousands of users. */
function offsetsIn(root: unknown): Document['offsetOf'] {
  const indexes = new Map<YAMLMap, Map<string, Pair>>();
  function pairIn(map: YAMLMap, key: PropertyKey): Pair | undefined {
    const index = indexes.get(map) ?? new Map(map.items.map((pair) => [String(pair.key), pair]));
    indexes.set(map, index);
    return index.get(String(key));
  }
  return (path) => {
    let [node, place] = [root, root];
    for (const step of path) {
      const pair = isMap(node) ? pairIn(node, step) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      place = pair?.key ?? node;
    }
    return offsetOfNode(place);
  };
}
