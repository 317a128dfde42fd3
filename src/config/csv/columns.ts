import { type AccountInput, accountInput } from '../../gateway/accounts/fields.ts';
import { READ_ONLY_FIELDS } from '../../gateway/accounts/view.ts';
import { RowError } from './faults.ts';

export type Field = keyof AccountInput;
const FIELDS = Object.keys(accountInput.shape) as Field[];

/** `Max Connections`, `max-connections` and `maxConnections` are one name. */
const simplified = (name: string) =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

const NAMES = new Map([...FIELDS, ...READ_ONLY_FIELDS].map((name) => [simplified(name), name]));

export const nameOfHeading = (heading: string): string | undefined =>
  NAMES.get(simplified(heading));

export type Column = Field | 'sso_issuer' | 'read-only' | 'untitled';

export function columnsOf(headings: readonly string[], row: number): Column[] {
  const names = headings.map(nameOfHeading);
  // With a single known name, this may be an account called "username" beside its password.
  const mayQuote = names.filter(Boolean).length > 1;
  return headings.map((heading, index) => {
    const name = names[index];
    if (heading.trim() === '') return 'untitled';
    if (!name) {
      const subject = mayQuote ? JSON.stringify(heading.slice(0, 60)) : 'its heading';
      throw new RowError(
        row,
        { index },
        `${subject} is not a known column; remove it, or name it one of: ${FIELDS.join(', ')}`,
      );
    }
    if (names.indexOf(name) < index)
      throw new RowError(row, { index, field: name }, 'appears twice');
    if (name === 'sso_issuer') return name;
    return FIELDS.find((field) => field === name) ?? 'read-only';
  });
}
