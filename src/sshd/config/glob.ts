import { lstatSync, readdirSync } from 'node:fs';
import { codeOf } from '../../protocol/errors.ts';
import { matchesWildcard, type Step } from '../../protocol/keys/wildcard.ts';

const TOKEN = /\\(.)|\[([!^]?)((?:\[:\w+:\]|.)(?:\[:\w+:\]|[^\]])*)\]|(.)/gsu;
const NAMED_CLASSES = new Map([
  ['alnum', 'A-Za-z0-9'],
  ['alpha', 'A-Za-z'],
  ['digit', '0-9'],
  ['lower', 'a-z'],
  ['upper', 'A-Z'],
  ['xdigit', '0-9A-Fa-f'],
]);

const literal = (char: string) => `\\u{${char.codePointAt(0)?.toString(16)}}`;

/** As in glob(3), one that runs backwards holds nothing. */
const range = (from: string, to: string) =>
  Number(from.codePointAt(0)) > Number(to.codePointAt(0)) ? '' : `${literal(from)}-${literal(to)}`;

function classSource(members: string): string {
  return members.replace(/\[:(\w+):\]|(.)(?:-(.))?/gsu, (whole, name, from, to) => {
    if (!name) return range(from, to ?? from);
    const source = NAMED_CLASSES.get(name);
    if (!source) throw new Error(`the class ${whole} is not supported`);
    return source;
  });
}

const stepsOf = (pattern: string): Step[] =>
  Array.from(pattern.matchAll(TOKEN), ([whole, escaped, negation, members]) => {
    if (members) return new RegExp(`[${negation ? '^' : ''}${classSource(members)}]`, 'u');
    return escaped ? new RegExp(literal(escaped), 'u') : whole;
  });

/** Any fault but absence is thrown, since the rules of a file that is skipped would be lost. */
function unlessAbsent<Result>(look: () => Result): Result | undefined {
  try {
    return look();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function childrenMatching(folder: string, pattern: string): string[] {
  if (!/[*?[\\]/.test(pattern)) return [`${folder}/${pattern}`];
  const steps = stepsOf(pattern);
  const names = unlessAbsent(() => readdirSync(`${folder}/`)) ?? [];
  return names
    .filter((name) => pattern.startsWith('.') || !name.startsWith('.'))
    .filter((name) => matchesWildcard(steps, [...name]))
    .map((name) => `${folder}/${name}`);
}

/** The paths that match an absolute pattern of glob(7), sorted. */
export function expandGlob(pattern: string): string[] {
  let paths = [''];
  for (const part of pattern.split('/').slice(1))
    paths = paths.flatMap((folder) => childrenMatching(folder, part));
  return paths.filter((path) => unlessAbsent(() => lstatSync(path))).sort();
}
