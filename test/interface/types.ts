// The types that a package exports, read from its declaration files by the compiler.
import { API, type Checker, SymbolFlags } from 'typescript/sync';
import { type Entries, flatten, joined, type Way } from './shapes.ts';
import { TypeReader } from './type-reader.ts';

export interface Module {
  /** What its names start with in the snapshot. */
  prefix: string;
  declarations: string;
  /** The names that exist at run time. */
  values: string[];
}

export interface TypeOptions {
  /** Types that are not yet known by name are spelt out, as they were before they were exported. */
  isKnown(name: string): boolean;
  /** Interfaces that users pass back to us but never make, so that they may gain members. */
  madeByUs?: string[];
}

export function describeTypes(modules: Module[], options: TypeOptions): Entries {
  const api = new API();
  try {
    const program = api.createProgram(
      modules.map(({ declarations }) => declarations),
      { strict: true, skipLibCheck: true, types: ['node'] },
    );
    const { checker } = program.getProject();
    const exported = modules.flatMap(({ prefix, declarations, values }) =>
      checker.getExportsOfModule(checker.getSymbolOfSourceFile(declarations)).map((alias) => ({
        name: prefix + alias.name,
        isValue: values.includes(alias.name),
        symbol: alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias,
      })),
    );
    return describeExports(checker, exported, options);
  } finally {
    api.close();
  }
}

function describeExports(checker: Checker, exported, { isKnown, madeByUs = [] }: TypeOptions) {
  const types = exported
    .filter(({ symbol }) => symbol.flags & SymbolFlags.Type)
    .map(({ name, symbol }) => ({
      name,
      type: checker.getDeclaredTypeOfSymbol(symbol),
      isOurs: symbol.flags & SymbolFlags.Class || madeByUs.includes(name),
    }));
  const names = types.filter(({ name, type }) => isKnown(name) && !type.isUnionType());
  const reader = new TypeReader(checker, new Map(names.map(({ name, type }) => [type.id, name])));
  const values = exported
    .filter(({ isValue }) => isValue)
    .map(({ name, symbol }) =>
      flatten(
        symbol.flags & SymbolFlags.Type ? `typeof ${name}` : name,
        'out',
        reader.shapeOf(checker.getTypeOfSymbol(symbol)),
      ),
    );

  // A type goes the ways of all that refer to it, which other types may do in turn.
  const shapes = types.map((one) => ({ ...one, shape: reader.spelt(one.type) }));
  const described = new Map<string, Entries>();
  for (let isGrowing = true; isGrowing; ) {
    isGrowing = false;
    const uses = [...joined([...values, ...described.values()]).values()];
    for (const { name, shape, isOurs } of shapes) {
      const ways = new Set(uses.filter(({ kinds }) => kinds.includes(name)).map(({ way }) => way));
      const way: Way | undefined = isOurs ? 'out' : ways.size > 1 ? 'both' : [...ways][0];
      if (!way || way === described.get(name)?.get(name)?.way) continue;
      described.set(name, flatten(name, way, shape));
      isGrowing = true;
    }
  }
  // The rest are spelt out wherever they are used. Here they only have to keep what they have.
  const rest = shapes.filter(({ name }) => !described.has(name));
  return joined([
    ...values,
    ...described.values(),
    ...rest.map(({ name, shape }) => flatten(name, 'in', shape)),
  ]);
}
