import type { AccountView } from '../gateway/accounts/view.ts';
import { formatBytes } from '../gateway/format-bytes.ts';
import { printable } from './terminal.ts';

const expiry = ({ expires_at, valid_days, activated_at }: AccountView) =>
  expires_at ?? (valid_days > 0 && !activated_at ? `${valid_days}d after first login` : 'never');

const COLUMNS: Record<string, (user: AccountView) => string | number> = {
  USERNAME: (user) => user.username,
  STATUS: (user) => user.status,
  EXPIRES: expiry,
  'MAX CONN': (user) => user.max_connections || '-',
  'MBIT/S DOWN': (user) => user.limit_mbps_down || '-',
  'MBIT/S UP': (user) => user.limit_mbps_up || '-',
  USED: (user) => formatBytes(user.bytes_up + user.bytes_down),
  NOTE: (user) => user.problem ?? user.note,
};

export function userTable(users: readonly AccountView[]): string {
  if (users.length === 0) return 'There are no accounts. Add one with "sallyport user add NAME".';
  const header = Object.keys(COLUMNS);
  const rows = [
    header,
    ...users.map((user) => Object.values(COLUMNS).map((cell) => printable(String(cell(user))))),
  ];
  const widths = header.map((_, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  const line = (row: string[]) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
  return rows.map(line).join('\n');
}
