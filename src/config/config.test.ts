import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { tempDir } from '../../test/support/cleanup.ts';
import { makeKey } from '../../test/support/keys.ts';
import { loadConfig } from './config.ts';

function file(name, contents) {
  const path = join(tempDir(), name);
  writeFileSync(path, contents);
  return path;
}
const load = (name, contents) => loadConfig(file(name, contents), {});

const FORMATS = {
  'c.json': `{
    // As people leave it.
    "listen": "[::1]:2200", "banner": "Olá\\nagain\\n",
    "users": [{"username": "007", "password": "0042", "expires_at": "2031-03-04T23:59:00-03:00"},]
  }`,
  'c.yaml': `listen: "[::1]:2200"
banner: |
  Olá
  again
users:
  - username: 007
    password: 0042
    expires_at: 2031-03-04T23:59:00-03:00
`,
};
const SAVED_AS = {
  'UTF-8': (text) => text,
  'UTF-8 with a BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE without a BOM': (text) => Buffer.from(text, 'utf16le').swap16(),
};

describe.each(Object.entries(FORMATS))('%s', (name, text) => {
  test.each(Object.entries(SAVED_AS))('saved as %s, under any name', async (_, save) => {
    for (const config of [await load(name, save(text)), await load('config', save(text))]) {
      expect(config).toMatchObject({
        listen: [{ host: '::1', port: 2200 }],
        banner: 'Olá\nagain',
        users: [{ username: '007', expires_at: Date.parse('2031-03-05T02:59:00Z') }],
        warnings: [],
      });
      expect(config.users[0].password.reveal()).toBe('0042');
    }
  });
});

const yamlUser = (line) => `users:\n  - username: a\n    ${line}\n`;

test.each([
  ['c.json', '{\n  "password": hunter2\n}', '2:15: not valid JSON'],
  ['c.json', '{"users": [{"username": "a" "password": "hunter2"}]}', '1:29: not valid JSON: comma'],
  ['c.json', '{"users": [],\n"users": []}', '2:1: the key "users" appears twice'],
  ['c.json', '{“banner”: "x"}', '1:2: not valid JSON: invalid symbol (the line has a no-break'],
  ['c.json', '[]', '1:1: the file must hold an object'],
  ['c.json', '{"users": [\n{"password": "hunter2"}]}', '2:1: users[0].username: is required'],
  ['c.json', '{"users": [{"username": "a", "__proto__": {}}]}', '1:30: users[0].__proto__: is not'],
  ['c.json', Buffer.from('{"banner": "hunter2\xe3"}', 'latin1'), '1:20: not valid UTF-8'],
  ['c.yaml', yamlUser('password: *hunter2'), '3:15: not valid YAML: a value that starts with *'],
  ['c.yaml', yamlUser('password: !hunter2'), '3:15: not valid YAML: a value that starts with !'],
  ['c.yaml', yamlUser('password: @hunter2'), '3:15: not valid YAML'],
  ['c.yaml', yamlUser('password: {{hunter2}}'), '3:16: not valid YAML'],
  ['c.yaml', yamlUser('password: {[hunter2]: 1}'), '3:5: users[0].password: must be a string'],
  ['c.yaml', yamlUser('password: $argon2id$hunter2'), '3:5: users[0].password: this argon2 hash'],
  ['c.yaml', yamlUser('password: enc:v1:hunter2'), '3:5: users[0].password: is encrypted'],
  ['c.yaml', 'users: [{username: a, password:hunter2}]', '1:23: not valid YAML'],
  ['c.yaml', 'users: [{username: a, password: x,hunter2}]', '1:35: not valid YAML'],
  [
    'c.yaml',
    'quiet:\u00a0true\nbanner: x',
    '1:1: not valid YAML: a key needs a colon and a space after it (the line',
  ],
  ['c.yaml', 'default_allow: [@public]', '1:17: not valid YAML: a value that starts with @'],
  ['c.yaml', yamlUser('password: a: hunter2'), '3:15: not valid YAML: text with ": " needs quotes'],
  ['c.yaml', 'users:\n  - username: a\n   note: x', '3:1: not valid YAML: the indentation is off'],
  ['c.yaml', yamlUser('listen: [8000]'), '3:14: users[0].listen[0]: must be a string, in quotes'],
  ['c.json', '{"max_channels": "5"}', '1:2: max_channels: must be a number, without quotes'],
  ['c.yaml', yamlUser('max_conections: 1'), '3:5: users[0].max_conections: is not a supported'],
  ['c.yaml', yamlUser('deny: [a, "b c"]'), '3:15: users[0].deny[1]: '],
  ['c.yaml', yamlUser('public_key_file: none.pub'), '3:5: users[0].public_key_file: cannot read'],
  ['c.yaml', 'users: [{username: a}, {username: a}]', '1:25: users[1].username: appears twice'],
  ['c.yaml', 'quiet: true\n---\nquiet: false', '2:1: not valid YAML: multiple docs'],
  ['c.yaml', 'listen: ":99999"', '1:1: listen: the port must be'],
  [
    'c.yaml',
    'default_alow: []',
    '1:1: default_alow: is not a setting; did you mean default_allow?',
  ],
  ['c.yaml', 'deny: ["@private"]', '1:1: deny: can only be set for each user'],
  ['c.yaml', 'database_url: mysql://u:hunter2@h/db', '1:1: database_url: must be postgres://'],
])('fault %# in %s has its position and cause, and no password', async (name, contents, fault) => {
  const warn = vi.spyOn(process, 'emitWarning');
  const error = await load(name, contents).catch((thrown) => thrown);
  expect(error.message).toContain(`${name}:${fault}`);
  expect(error.message).not.toContain('hunter2');
  expect(warn).not.toHaveBeenCalled();
});

test('what does nothing gets one warning', async () => {
  const text = `colour: blue\nusers: [{username: a}]\nadmin_dir: ${file('index.html', '')}`;
  expect((await load('c.yaml', text)).warnings).toEqual([
    expect.stringContaining('c.yaml:1:1: colour: is not a setting'),
    expect.stringContaining('c.yaml:2:9: users[0]: has no password and no key'),
    expect.stringContaining('c.yaml:3:1: admin_dir: has no index.html'),
  ]);
});

test('a name or a password with separate accents gets a warning', async () => {
  const users = [
    { username: 'joão', password: 'pão' },
    { username: 'joa\u0303o', password: 'x' },
    { username: 'ana', password: 'pa\u0303o' },
  ];
  expect((await load('c.json', JSON.stringify({ users }))).warnings).toEqual([
    expect.stringContaining('users[1]: the username has an accent as a separate character'),
    expect.stringContaining('users[2]: the password has an accent as a separate character'),
  ]);
});

test('a key file may have a comment in any code page, but no faulty line', async () => {
  const { line } = await makeKey();
  const withKeys = (keys) => load('c.yaml', yamlUser(`public_key_file: ${file('k.pub', keys)}`));
  const { users } = await withKeys(Buffer.from(`${line} jo\xe3o@pc\r\n`, 'latin1'));
  expect(users[0].public_keys).toEqual([`${line} jo\ufffdo@pc`]);
  await expect(withKeys(`${line}\n\nssh-rsa`)).rejects.toThrow('k.pub:3: ');
});

test('drain_timeout is 0 unless it is set, and never negative', async () => {
  expect((await load('c.yaml', 'quiet: true')).file.drain_timeout).toBe(0);
  expect((await load('c.yaml', 'drain_timeout: 30')).file.drain_timeout).toBe(30);
  await expect(load('c.yaml', 'drain_timeout: -1')).rejects.toThrow('must not be negative');
});
