import { InvalidInput } from '../../gateway/accounts/invalid-input.ts';

/** As a spreadsheet heads it: A to Z, then AA. */
const columnLetter = (index: number): string =>
  (index < 26 ? '' : columnLetter(Math.floor(index / 26) - 1)) +
  String.fromCharCode(65 + (index % 26));

/** Says where, and not what the cell holds: in a row that has slipped, any cell may be a password. */
export class RowError extends InvalidInput {
  constructor(row: number, column: { index?: number; field?: string }, problem: string) {
    const { index, field } = column;
    super(field ? [field] : [], problem);
    const letter = index === undefined ? undefined : columnLetter(index);
    const name = field && letter ? `${field} (${letter})` : (field ?? letter);
    this.message = `row ${row}${name ? `, column ${name}` : ''}: ${problem}`;
  }
}

/** Tells each kind once, however many rows share it. */
export class Warnings {
  readonly #kinds = new Map<string, { row: number | undefined; more: number }>();

  add(message: string, row?: number): void {
    const known = this.#kinds.get(message);
    if (known) known.more++;
    else this.#kinds.set(message, { row, more: 0 });
  }

  list(): string[] {
    return [...this.#kinds].map(([message, { row, more }]) =>
      row === undefined ? message : `row ${row}${more ? ` and ${more} more` : ''}: ${message}`,
    );
  }
}
