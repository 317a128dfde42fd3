// A line for each path, sorted: "in   user.note?: null | string  {"maxLength":1000}".
import type { Entries, Entry, Way } from './shapes.ts';

const MAX_KINDS_ON_A_LINE = 6;
const LINE = /^(in|out|both) +(.+?)(\?)?:(?: (.*?))??(?: {2}(\{.*\}))?$/;

export function formatSnapshot(entries: Entries): string {
  return [...entries]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, { way, optional, kinds, bounds }]) => {
      const list = kinds.join(kinds.length > MAX_KINDS_ON_A_LINE ? '\n       | ' : ' | ');
      const limits = Object.keys(bounds).length > 0 ? `  ${JSON.stringify(bounds)}` : '';
      return `${way.padEnd(5)}${path}${optional ? '?' : ''}:${list && ` ${list}`}${limits}\n`;
    })
    .join('');
}

export function parseSnapshot(text: string): Entries {
  const lines = text.replace(/\n +\|/g, ' |').split('\n');
  return new Map(lines.filter(Boolean).map(parseLine));
}

function parseLine(line: string): [string, Entry] {
  const match = LINE.exec(line);
  if (!match) throw new Error(`not a line of a snapshot: ${line}`);
  const [, way, path, mark, kinds, bounds = '{}'] = match;
  return [
    path,
    {
      way: way as Way,
      optional: mark === '?',
      kinds: kinds ? kinds.split(' | ') : [],
      bounds: JSON.parse(bounds),
    },
  ];
}
