import * as jsonc from 'jsonc-parser';
import { syntaxError } from './config-error.ts';
import type { Document } from './document.ts';

/** JSON, also with the comments and trailing commas that people leave in it. */
export function parseJson(file: string, text: string): Document {
  const errors: jsonc.ParseError[] = [];
  const root = jsonc.parseTree(text, errors, { allowTrailingComma: true });
  const fail = (offset: number, cause: string) => syntaxError(file, text, offset, cause);
  if (errors[0] || !root) {
    const code = errors[0] ? jsonc.printParseErrorCode(errors[0].error) : 'ValueExpected';
    throw fail(
      errors[0]?.offset ?? 0,
      `not valid JSON: ${code.replace(/\B[A-Z]/g, ' $&').toLowerCase()}`,
    );
  }
  const repeated = findRepeatedKey(root);
  if (repeated)
    throw fail(repeated.offset, `the key ${JSON.stringify(repeated.value)} appears twice`);

  return {
    value: jsonc.getNodeValue(root),
    offsetOf(path) {
      const node = jsonc.findNodeAtLocation(root, path as jsonc.JSONPath);
      return (node?.parent?.type === 'property' ? node.parent : node)?.offset;
    },
  };
}

/** The later one would win in silence, perhaps over a restriction. */
function findRepeatedKey(node: jsonc.Node): jsonc.Node | undefined {
  const seen = new Set<unknown>();
  for (const child of node.children ?? []) {
    const key = node.type === 'object' ? child.children?.[0] : undefined;
    if (key && seen.has(key.value)) return key;
    seen.add(key?.value);
    const nested = findRepeatedKey(child);
    if (nested) return nested;
  }
  return undefined;
}
