// One form for types, schemas and flags, so that one rule can compare them all.

/** Who supplies a value: a user's program (`in`), Sallyport (`out`), or either. */
export type Way = 'in' | 'out' | 'both';

/** One thing that a value may be: `string`, `"daily"`, `object`, `function`, an exported type's name. */
export interface Alternative {
  kind: string;
  bounds?: Bounds;
  parts?: Part[];
}

export type Bounds = Record<string, number | string>;

export interface Part {
  /** Added to the path: `.name`, `[]`, `(0)`. */
  step: string;
  shape: Alternative[];
  optional?: boolean;
  /** A member or an argument, which its supplier has to name. */
  named?: boolean;
  /** Arguments go the other way than their function. */
  flips?: boolean;
}

export interface Entry {
  way: Way;
  optional: boolean;
  kinds: string[];
  bounds: Bounds;
  /** What a member or an argument belongs to. It is not saved. */
  owner?: { path: string; kind: string };
}

export type Entries = Map<string, Entry>;

const FLIPPED = { in: 'out', out: 'in', both: 'both' } as const;

const TAGS = ['.type', '.action'];

export const isLiteral = (kind: string) => /^("|-?\d|true$|false$)/.test(kind);

export const member = (name: string, shape: Alternative[], optional = false): Part => ({
  step: `.${name}`,
  shape,
  optional,
  named: true,
});

/** Lists a shape and all that is in it, by path. */
export function flatten(path: string, way: Way, shape: Alternative[], optional = false): Entries {
  const entries: Entries = new Map();
  add(entries, path, shape, { way, optional });
  return entries;
}

export const joined = (all: Entries[]): Entries => new Map(all.flatMap((one) => [...one]));

function add(
  entries: Entries,
  path: string,
  shape: Alternative[],
  use: Pick<Entry, 'way' | 'optional' | 'owner'>,
) {
  const kinds = new Set(shape.map(({ kind }) => kind));
  const optional = kinds.delete('undefined') || use.optional;
  if (kinds.has('true') && kinds.delete('false')) kinds.add('boolean').delete('true');
  const bounds = Object.assign({}, ...shape.map((one) => one.bounds));
  entries.set(path, { ...use, optional, kinds: [...kinds].sort(), bounds });

  for (const [label, alike] of variantsOf(shape)) {
    if (label)
      entries.set(path + label, { ...use, kinds: ['object'], bounds: {}, owner: undefined });
    const parts = alike.flatMap((one) => one.parts ?? []);
    for (const step of new Set(parts.map((part) => part.step))) {
      const same = parts.filter((part) => part.step === step);
      const { named, flips } = same[0];
      add(
        entries,
        path + label + step,
        same.flatMap((part) => part.shape),
        {
          way: flips ? FLIPPED[use.way] : use.way,
          optional: same.some((part) => part.optional) || (!!named && same.length < alike.length),
          owner: named ? { path: path + label, kind: alike[0].kind } : undefined,
        },
      );
    }
  }
}

/** Objects that are told apart by a tag get paths of their own; others of a kind share. */
function variantsOf(shape: Alternative[]): [label: string, alike: Alternative[]][] {
  const groups = new Map<string, [string, Alternative[]]>();
  for (const one of shape) {
    const tag = one.parts?.find(
      (part) =>
        TAGS.includes(part.step) &&
        !part.optional &&
        part.shape.length === 1 &&
        part.shape[0].kind.startsWith('"'),
    );
    const label = tag ? `{${tag.step.slice(1)}=${JSON.parse(tag.shape[0].kind)}}` : '';
    const key = one.kind + label;
    groups.set(key, [label, [...(groups.get(key)?.[1] ?? []), one]]);
  }
  return [...groups.values()];
}
