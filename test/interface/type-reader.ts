import { type Checker, ObjectFlags, SymbolFlags, type Type, TypeFlags } from 'typescript/sync';
import { type Alternative, member, type Part } from './shapes.ts';

const NOMINAL = SymbolFlags.Class | SymbolFlags.Interface;

/** Declared by Node's types or the language's. */
const isForeign = (declaration) =>
  declaration?.path.includes('/node_modules/@types/') ||
  /\/lib\.[\w.]+\.d\.ts$/.test(declaration?.path);

/** Makes shapes of the compiler's types. Those in `names` are referred to, and the others spelt out. */
export class TypeReader {
  readonly #checker: Checker;
  readonly #names: Map<number, string>;
  readonly #read = new Map<number, Alternative[]>();

  constructor(checker: Checker, names: Map<number, string>) {
    this.#checker = checker;
    this.#names = names;
  }

  shapeOf(type: Type): Alternative[] {
    const name = type.isObjectType() || type.isIntersectionType() ? this.#names.get(type.id) : '';
    return name ? [{ kind: name }] : this.spelt(type);
  }

  spelt(type: Type): Alternative[] {
    const checker = this.#checker;
    if (type.isUnionType()) return type.getTypes().flatMap((one) => this.shapeOf(one));
    if (type.isStringLiteralType()) return [{ kind: JSON.stringify(type.value) }];
    if (type.isTypeParameter() || type.isIndexedAccessType() || type.isIndexType()) {
      const constraint = checker.getBaseConstraintOfType(type);
      return constraint ? this.shapeOf(constraint) : [{ kind: 'unknown' }];
    }
    if (type.flags & TypeFlags.Any) return [{ kind: 'unknown' }];
    if (!type.isObjectType() && !type.isIntersectionType())
      return [{ kind: checker.typeToString(type) }];
    if (!this.#read.has(type.id)) {
      // For a type that holds itself.
      this.#read.set(type.id, [{ kind: 'recursive' }]);
      this.#read.set(type.id, this.#structure(type));
    }
    return this.#read.get(type.id);
  }

  #structure(type): Alternative[] {
    const checker = this.#checker;
    const argumentsAs = (step: (index: number) => string): Part[] =>
      (type.isTypeReference() ? checker.getTypeArguments(type) : []).map((one, index) => ({
        step: step(index),
        shape: this.shapeOf(one),
      }));
    if (checker.isTupleType(type)) return [{ kind: 'tuple', parts: argumentsAs((n) => `[${n}]`) }];
    const symbol = type.getSymbol();
    if (checker.isArrayType(type)) {
      const kind = symbol.name === 'Array' ? 'array' : 'readonly array';
      return [{ kind, parts: argumentsAs(() => '[]') }];
    }
    if (symbol?.flags & NOMINAL && isForeign(symbol.declarations[0])) {
      const isGeneric =
        symbol.name !== 'Buffer' && !(type.objectFlags & ObjectFlags.ClassOrInterface);
      const kind = symbol.name === 'Server' ? 'net.Server' : symbol.name;
      return [{ kind, parts: isGeneric ? argumentsAs((n) => `<${n}>`) : [] }];
    }

    const signatures = [
      ...type.getCallSignatures().map((one) => ['function', one]),
      ...type.getConstructSignatures().map((one) => ['constructor', one]),
    ]
      .filter(([kind, one]) => kind === 'constructor' || !isForeign(one.declaration))
      .map(([kind, one]) => ({ kind, parts: this.#signature(one) }));
    const parts = this.#members(type);
    return signatures.length > 0 && parts.length === 0
      ? signatures
      : [...signatures, { kind: 'object', parts }];
  }

  #members(type): Part[] {
    const own = type
      .getProperties()
      .filter(({ name }) => !/^(prototype$|#|__#)/.test(name))
      .filter(({ declarations }) => !isForeign(declarations[0]));
    return [
      ...own.map((property) =>
        member(
          // A well-known symbol's name ends in a number of the compiler's own.
          property.name.replace(/^__@(\w+)@\d+$/, '[$1]'),
          this.shapeOf(this.#checker.getTypeOfSymbol(property)),
          Boolean(property.flags & SymbolFlags.Optional),
        ),
      ),
      ...type
        .getIndexInfos()
        .map(({ valueType }) => ({ step: '.*', shape: this.shapeOf(valueType) })),
      ...this.#foreignBases(type).map((base) => ({ step: ` extends ${base}`, shape: [] })),
    ];
  }

  #foreignBases(type): string[] {
    const bases = type.isClassOrInterface() ? (type.getBaseTypes() ?? []) : [];
    return bases.flatMap((base) => {
      const symbol = base.getSymbol();
      if (!(symbol?.flags & NOMINAL)) return [];
      return isForeign(symbol.declarations[0]) ? [symbol.name] : this.#foreignBases(base);
    });
  }

  #signature(signature): Part[] {
    const parameters = signature.getParameters().map((parameter, index) => {
      const declaration = parameter.valueDeclaration?.resolve();
      const isRest = signature.hasRestParameter && index === signature.parameters.length - 1;
      return {
        step: isRest ? `(${index}...)` : `(${index})`,
        shape: this.shapeOf(this.#checker.getTypeOfSymbol(parameter)),
        optional: isRest || Boolean(declaration?.questionToken),
        named: true,
        flips: true,
      };
    });
    return [...parameters, { step: '()', shape: this.shapeOf(signature.getReturnType()) }];
  }
}
