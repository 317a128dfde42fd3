import { type Bounds, type Entries, type Entry, isLiteral } from './shapes.ts';

/** What a program written against `released` could no longer do with `present`. Additions are free. */
export function breaks(released: Entries, present: Entries): string[] {
  const changed = [...released].flatMap(([path, was]) => {
    const now = present.get(path);
    const faults = now ? [...asInput(was, now), ...asOutput(was, now)] : ['is gone'];
    return [...new Set(faults)].map((fault) => `${path} ${fault}`);
  });
  const demanded = [...present].filter(
    ([path, { way, optional, owner }]) =>
      !released.has(path) &&
      way !== 'out' &&
      !optional &&
      owner &&
      released.get(owner.path)?.kinds.includes(owner.kind),
  );
  return [...changed, ...demanded.map(([path]) => `${path} is new and required`)];
}

function* asInput(was: Entry, now: Entry) {
  if (was.way === 'out') return;
  if (was.optional && !now.optional) yield 'is now required';
  for (const kind of was.kinds) if (!covers(now.kinds, kind)) yield `can no longer be ${kind}`;
  for (const [name, value] of Object.entries(now.bounds))
    if (isTighter(name, value, was.bounds)) yield `has a tighter ${name}`;
}

function* asOutput(was: Entry, now: Entry) {
  if (was.way === 'in' || was.kinds.includes('void')) return;
  if (!was.optional && now.optional) yield 'may now be missing';
  const values = was.kinds.filter(isLiteral);
  for (const kind of values) if (!covers(now.kinds, kind)) yield `can no longer be ${kind}`;
  const isNewValue = (kind: string) => isLiteral(kind) && values.map(typeOf).includes(typeOf(kind));
  for (const kind of now.kinds)
    if (!covers(was.kinds, kind) && !isNewValue(kind)) yield `may now be ${kind}`;
}

const typeOf = (literal: string) => typeof JSON.parse(literal);

const WIDER = { integer: 'number', array: 'readonly array' };

const covers = (kinds: string[], kind: string) =>
  ['unknown', kind, isLiteral(kind) ? typeOf(kind) : WIDER[kind]].some((one) =>
    kinds.includes(one),
  );

function isTighter(name: string, value: number | string, before: Bounds): boolean {
  if (!(name in before)) return true;
  if (typeof value === 'string') return value !== before[name];
  return /min/i.test(name) ? value > Number(before[name]) : value < Number(before[name]);
}
