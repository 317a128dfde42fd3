import type { Fields } from '../../gateway/accounts/changes.ts';
import { accountInput } from '../../gateway/accounts/fields.ts';
import { InvalidInput, validate } from '../../gateway/accounts/invalid-input.ts';
import { Password } from '../../gateway/accounts/password.ts';
import { messageOf } from '../../protocol/errors.ts';
import { accentWarnings } from '../separate-accents.ts';
import { type CellContext, readCell } from './cells.ts';
import { type Column, columnsOf, type Field } from './columns.ts';
import type { DateOrder } from './dates.ts';
import { RowError, type Warnings } from './faults.ts';
import { readTable, type TableRow } from './table.ts';

/** All are held in memory until they are written. */
const MAX_ACCOUNTS = 250_000;

export interface AccountRow {
  row: number;
  username: string;
  fields: Fields;
  /** Whether it was exported from an account of single sign-on. */
  isSso: boolean;
}

/** Throws for the first fault. `onProgress` gets the accounts read, and an estimate of them all. */
export async function readAccounts(
  bytes: Uint8Array,
  dateOrder: DateOrder | undefined,
  warnings: Warnings,
  onProgress: (done: number, total: number) => void,
): Promise<AccountRow[]> {
  const accounts: AccountRow[] = [];
  const rowOfName = new Map<string, number>();
  let columns: Column[] | undefined;
  for await (const { rows, shareRead } of readTable(bytes, warnings)) {
    for (const line of rows) {
      const { row, cells, separator } = line;
      if (!columns) {
        columns = columnsOf(cells, row);
        continue;
      }
      if (accounts.length === MAX_ACCOUNTS)
        throw new RowError(row, {}, `a file may hold ${MAX_ACCOUNTS} accounts; split it`);
      const warn = (message: string) => warnings.add(message, row);
      const account = readRow(line, columns, { separator, dateOrder, warn });
      const earlier = rowOfName.get(account.username);
      if (earlier) {
        const column = { index: columns.indexOf('username'), field: 'username' };
        throw new RowError(row, column, `repeats the name in row ${earlier}`);
      }
      rowOfName.set(account.username, row);
      accounts.push(account);
    }
    onProgress(accounts.length, Math.round(accounts.length / shareRead));
  }
  return accounts;
}

function readRow({ row, cells }: TableRow, columns: Column[], context: CellContext): AccountRow {
  const stray = cells.findIndex(
    (cell, index) => (columns[index] ?? 'untitled') === 'untitled' && cell.trim() !== '',
  );
  if (stray >= 0) {
    const problem = 'has no heading; a cell that holds the separator must be in quotes';
    throw new RowError(row, { index: stray }, problem);
  }
  if (columns.some((column, index) => index >= cells.length && column !== 'untitled'))
    context.warn('has fewer cells than the header; the rest were read as empty');

  const fields: Record<string, unknown> = {};
  for (const [index, field] of columns.entries()) {
    if (field === 'untitled' || field === 'read-only' || field === 'sso_issuer') continue;
    try {
      fields[field] = checked(field, readCell(field, cells[index] ?? '', context));
    } catch (error) {
      throw new RowError(row, { index, field }, problemOf(error));
    }
  }
  const { username, ...others } = fields as Fields & { username: string };
  for (const warning of accentWarnings(username, others.password)) context.warn(warning);
  return {
    row,
    username,
    fields: others,
    isSso: Boolean(cells[columns.indexOf('sso_issuer')]?.trim()),
  };
}

function checked(field: Field, value: unknown): unknown {
  // The defaults are shared, which spares a large file a list for each empty cell.
  if (Array.isArray(value) && value.length === 0) return value;
  const valid = validate(accountInput.shape[field], value);
  return valid instanceof Password ? Password.stored(valid.reveal()) : valid;
}

function problemOf(error: unknown): string {
  const [entry] = error instanceof InvalidInput ? error.path : [];
  const message = messageOf(error);
  return typeof entry === 'number' ? message.replace(/^\[\d+\]/, `entry ${entry + 1}`) : message;
}
