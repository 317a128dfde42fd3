import { beforeAll, expect, test } from 'vitest';
import { makeKey } from '../../../test/support/keys.ts';
import { output } from '../../../test/support/process.ts';
import { KeyError } from '../errors.ts';
import { parseAuthorizedKey } from './authorized-key.ts';

let pair;
let key;
let fingerprint;

const keygenFingerprint = async (input) =>
  (await output('ssh-keygen', ['-l', '-f', '-'], { input })).split(' ')[1];

beforeAll(async () => {
  pair = await makeKey();
  key = pair.line.replace(/ test$/, '');
  fingerprint = await keygenFingerprint(key);
});

test.for([
  ['KEY', [], ''],
  [' \tKEY \t two words \r\n', [], 'two words'],
  ['restrict KEY me@host', [['restrict']], 'me@host'],
  ['No-Pty,FROM="10.0.0.0/8,!10.1.*"\tKEY', [['no-pty'], ['from', '10.0.0.0/8,!10.1.*']], ''],
  [
    'permitopen="a:1",permitopen="b:2" KEY',
    [
      ['permitopen', 'a:1'],
      ['permitopen', 'b:2'],
    ],
    '',
  ],
  ['command="echo \\"a, b\\" c\\d",pty KEY', [['command', 'echo "a, b" c\\d'], ['pty']], ''],
  ['command="" KEY', [['command', '']], ''],
  ['command="x ssh-rsa AAAA y" KEY', [['command', 'x ssh-rsa AAAA y']], ''],
  ['KEY no-pty,from="x"', [], 'no-pty,from="x"'],
  ['KEY the PRIVATE KEY is on my laptop', [], 'the PRIVATE KEY is on my laptop'],
])('%j holds the key that ssh-keygen finds in it', async ([template, options, comment]) => {
  const line = template.replace('KEY', key);
  const parsed = parseAuthorizedKey(line);
  expect(parsed.options).toEqual(options.map(([name, value]) => ({ name, value })));
  expect(parsed.comment).toBe(comment);
  expect([parsed.key.fingerprint, await keygenFingerprint(line)]).toEqual([
    fingerprint,
    fingerprint,
  ]);
});

const NOT_A_KEY = 'expected a line such as';

test.for([
  ['an empty line', () => '', NOT_A_KEY],
  ['a key that is commented out', () => `# ${key}`, NOT_A_KEY],
  ['an open quote', () => `command="echo ${key}`, 'value of command must'],
  ['an escaped closing quote', () => `command="echo\\" ${key}`, 'value of command must'],
  ['a value without quotes', () => `from=10.0.0.1 ${key}`, 'value of from must'],
  ['curly quotes', () => `no-pty,from=“10.0.0.1” ${key}`, 'value of from must'],
  ['a password', () => 'open=sesame', NOT_A_KEY],
  ['a space between options', () => `no-pty, restrict ${key}`, 'one comma, and no space'],
  ['options without a key', () => 'restrict,pty', NOT_A_KEY],
  ['a key without its type', () => key.split(' ')[1], NOT_A_KEY],
  ['two lines', () => `${key}\n${key}`, 'one line'],
  ['the wrong type', () => key.replace('ssh-ed25519', 'ssh-rsa'), 'really of type ssh-ed25519'],
  ['a truncated key', () => key.slice(0, -8), 'damaged key'],
  ['a key with bytes after it', () => `${key}AAAA`, 'damaged key'],
  ['a DSA key', () => 'ssh-dss AAAAB3NzaC1kc3M=', '"ssh-dss" are not supported'],
  ["the first line of PuTTYgen's file", () => '---- BEGIN SSH2 PUBLIC KEY ----', 'keygen -i -f'],
  ['a private key', () => pair.text, 'this is a private key'],
  ['a private key on one line', () => pair.text.replaceAll('\n', ' '), 'this is a private key'],
  [
    'a PuTTY key',
    () => 'PuTTY-User-Key-File-3: ssh-ed25519\nEncryption: none',
    'this is a private key',
  ],
])('%s is refused', ([, line, reason]) => {
  expect(() => parseAuthorizedKey(line())).toThrow(KeyError);
  expect(() => parseAuthorizedKey(line())).toThrow(reason);
});

test("a comment may hold Unicode's line separator, after any number of spaces", () => {
  expect(parseAuthorizedKey(`${key}${' '.repeat(60_000)}a\u2028b`).comment).toBe('a\u2028b');
});
