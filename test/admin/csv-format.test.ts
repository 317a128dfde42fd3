import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EXPORT_HEADER, exportRows } from '../../src/config/csv/export-accounts.ts';
import { Warnings } from '../../src/config/csv/faults.ts';
import { readAccounts } from '../../src/config/csv/read-accounts.ts';
import { createAccount } from '../../src/gateway/accounts/account.ts';
import { changedFields } from '../../src/gateway/accounts/changes.ts';
import { username } from '../../src/gateway/accounts/fields.ts';
import { LATEST_INSTANT } from '../../src/gateway/accounts/timestamp.ts';
import { Usage } from '../../src/gateway/accounts/usage.ts';

async function read(file, dateOrder = undefined) {
  const warnings = new Warnings();
  const rows = await readAccounts(Buffer.from(file), dateOrder, warnings, () => {});
  const accounts = rows.map(({ username, fields }) => ({
    username,
    ...fields,
    password: fields.password?.reveal(),
  }));
  return { rows, accounts, warnings: warnings.list() };
}
const cell = async (field, text, order = undefined) =>
  (await read(`username;${field}\na;${text}`, order)).accounts[0][field];

const CLEAN = 'username,password,limit_mbps_up,disabled\n0042,pão€,2.5,true\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16 with tabs', utf16(`\ufeff${CLEAN.replaceAll(',', '\t')}`)],
  ['big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
  ['Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
  ['old Mac line ends', CLEAN.replaceAll('\n', '\r')],
  ['bars', CLEAN.replaceAll(',', '|')],
  ['spaces after commas', CLEAN.replaceAll(',', ', ')],
  ['a sep= line', `sep=;\r\n${CLEAN.replaceAll(',', ';')}`],
  [
    'a title, empty rows and columns, and decimal commas',
    'Our 5" list, March;;;;;\r\n\r\n;User Name;Password;Limit Mbps Up;Disabled;\r\n;;;;;\r\n;0042;pão€;2,5;Yes;\r\n\r\n',
  ],
])('a file with %s', async (name, file) => {
  const { accounts, warnings } = await read(file);
  expect(accounts).toEqual([
    { username: '0042', password: 'pão€', limit_mbps_up: 2.5, disabled: true },
  ]);
  expect(warnings).toHaveLength(name === 'Windows-1252' ? 1 : 0);
});

test.each([
  ...['2031-03-24', '24/03/2031', '3/24/2031', '24.03.2031', '2031/3/24', '20310324', '3/24/31'],
  ...['24-Mar-31', 'Monday, March 24th, 2031', '2031-03-24 00:00:00', '3/24/2031 11:59:59 PM'],
  '2031-03-25T00:59:59+01:00',
])('the date %s', async (text) => {
  expect(await cell('expires_at', text)).toBe(Date.parse('2031-03-24T23:59:59Z'));
});

test.each([
  ['0,125', 0.125],
  ['2,5E+01', 25],
  ['1.2340', 1.234],
  ['1.234,5', 1234.5],
  ['1,234.5', 1234.5],
  ['1\u00a0234', 1234],
  ['1,000,000', 1e6],
])('the number %s', async (text, value) => {
  expect(await cell('limit_mbps_up', text)).toBe(value);
});

test.each([
  ['expires_at', '01/02/2031', 'ambiguous: it may be 2031-02-01 or 2031-01-02'],
  ['expires_at', '24/03/31', 'ambiguous'],
  ['expires_at', '2031-02-30', 'must be a date'],
  ['expires_at', '2031-03-24 25:00', 'must be a date'],
  ['expires_at', '47931', 'day number'],
  ['limit_mbps_up', '1,234', 'ambiguous'],
  ['limit_mbps_up', '1.234', 'ambiguous'],
  ['quota_bytes', '1,07374E+11', 'scientific'],
  ['quota_bytes', '5 GB', 'must be a number'],
  ['max_connections', '-1', 'must not be negative'],
  ['max_connections', '2,5', 'must be a whole number'],
  ['disabled', 'maybe', 'yes or no'],
  ['allow', '* host:x', 'entry 2: the port'],
  ['password', `$2b$10$${'a'.repeat(53)}`, 'another kind'],
])('%s refuses %s', async (field, text, problem) => {
  await expect(cell(field, text)).rejects.toThrow(
    new RegExp(`^row 2, column ${field} \\(B\\): .*${problem}`),
  );
});

test('a date order settles a date, and holds for every row', async () => {
  expect(await cell('expires_at', '01/02/31', 'dmy')).toBe(Date.parse('2031-02-01T23:59:59Z'));
  await expect(cell('expires_at', '03/24/2031', 'dmy')).rejects.toThrow('order dmy');
});

test.each([
  [
    'sep=,\n"A\ntitle"\n\nusername,note\na,"x\ny"\n\na,',
    'row 6, column username (A): repeats the name in row 4',
  ],
  ['username,note,colour\n', 'row 1, column C: "colour" is not a known column'],
  ['username,note,Note\n', 'row 1, column note (C): appears twice'],
  ['username,hunter2\n', 'row 1, column B: its heading'],
  ['ana,hunter2\n', 'no header'],
  ['', 'no header'],
  [Buffer.from('username\np\xc3\xa3o\n\xeb', 'latin1'), 'mixes UTF-8'],
  ['PK\x03\x04', 'workbook'],
  ['username,password\n,hunter2', 'row 2, column username (A): is required'],
  ['username,password\na,x,hunter2', 'row 2, column C: has no heading'],
  ['username,password\na,x\nb,hunter2"', 'row 3, column B: has a stray quote'],
  ['username,password\na,"hunter2\nb,x', 'row 2, column B: its closing quote'],
  ['username,max_connections\na,hunter2', 'must be a number'],
])('%j is refused without showing a password', async (file, problem) => {
  const { message } = await read(file).catch((error) => error);
  expect(message).toContain(problem);
  expect(message).not.toContain('hunter2');
});

test('a row without end is refused', async () => {
  await expect(read(`username\n"${'x'.repeat(1_100_000)}`)).rejects.toThrow('row 2: is too long');
});

test('any export imports back unchanged, and nothing in it starts a formula', async () => {
  const awkward = fc.string({ unit: fc.constantFrom(...`'"=+-@ \t\r\n,;|a0é＝\u00a0😀`) });
  const rules = fc.subarray(['@public', '10.0.0.0/8', '[::1]:22', '*.example:80-90']);
  const fields = fc.record({
    note: awkward,
    expires_at: fc.option(fc.integer({ min: 0, max: LATEST_INSTANT })),
    limit_mbps_up: fc.integer({ min: 0, max: 1e6 }).map((kbps) => kbps / 1000),
    quota_bytes: fc.maxSafeNat(),
    allow: fc.oneof(rules, fc.constantFrom(null, [], ['none'], ['default'])),
    deny: rules,
    disabled: fc.boolean(),
  });
  const names = awkward.filter((name) => username.safeParse(name).success);
  const roundTrip = fc.asyncProperty(names, fields, async (name, values) => {
    const account = createAccount(name, values);
    const file = EXPORT_HEADER + exportRows([account], new Usage());
    const [row] = (await read(file)).rows;
    expect([row.username, changedFields(account, row.fields)]).toEqual([name, []]);
    // Wherever a spreadsheet may start a cell: at our commas, or blind to our quotes at its own marks.
    expect(file).not.toMatch(/[;\t\r\n][" ]*[=+\-@＝]/);
    for (const text of parse(file, { bom: true })[1]) expect(text).not.toMatch(/^\s*[=+\-@＝]/);
  });
  await fc.assert(roundTrip, { seed: 4, numRuns: 300 });
});

test('a password with a separate accent is kept as written, with a warning', async () => {
  const { accounts, warnings } = await read('username,password\nana,pa\u0303o\n');
  expect(accounts[0].password).toBe('pa\u0303o');
  expect(warnings).toEqual([expect.stringContaining('the password has an accent as a separate')]);
});
