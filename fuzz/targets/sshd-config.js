// sshd_config. While an input is read, the only files are those below, in memory.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { posix } from 'node:path';
import {
  formatSshdOptions,
  parseSshdConfig,
  SshdConfigError,
} from '../../src/sshd/config/config.ts';
import { KEYWORDS } from '../../src/sshd/config/keywords.ts';
import { unlessRefused } from '../support/oracles.js';

const FILES = new Map([
  ['/etc/ssh/a.conf', 'Port 1\nMatch User ana\nBanner /b\n'],
  ['/etc/ssh/d/b.conf', 'AllowUsers ana\nInclude a.conf\n'],
  ['/etc/ssh/loop', 'Include loop\n'],
  ['/etc/services', 'ssh 22/tcp\n'],
  ['/etc/passwd', 'ana:x:1:1::/home/ana:/bin/sh\n'],
]);
const CONNECTION = { user: 'ana', groups: ['staff'], host: 'a.example', localPort: 22 };

let isReading = false;

function namesIn(path) {
  const start = posix.join(path, '/');
  const below = [...FILES.keys()].filter((file) => file.startsWith(start));
  return [...new Set(below.map((file) => file.slice(start.length).split('/')[0]))];
}

export function replaceSystem() {
  const file = (path) => FILES.get(posix.normalize(path));
  const stat = (path) => (file(path) ?? namesIn(path)[0]) && { isDirectory: () => !file(path) };
  const inMemory = { readFileSync: file, readdirSync: namesIn, statSync: stat, lstatSync: stat };
  for (const [name, look] of Object.entries(inMemory)) {
    const original = fs[name];
    fs[name] = (...args) => {
      const result = (isReading ? look : original)(...args);
      if (isReading && !result) throw Object.assign(new Error('no such file'), { code: 'ENOENT' });
      return result;
    };
  }
}

export const seeds = () => [
  ...formatSshdOptions(parseSshdConfig('').options).split('\n'),
  'Include d/*.conf [[:alpha:]!a-c]?c\\onf ~ana/x loop\n',
  'Match User a*,!b Group staff Address 192.0.2.0/24,::1 LocalPort ssh\n  ForceCommand a "b"\n',
  'Match exec "true" Host=*.example\nPermitOpen a:1 [::1]:*\nMatch all\nPermitListen 80 a:2\n',
  'Port ssh\nListenAddress [::1]:22 rdomain a\nListenAddress=a.example # b\nHostKey ~/k\n',
  'Ciphers -aes*\nMACs ^hmac-sha2-256\nKexAlgorithms +curve25519-sha256\nIPQoS af21 0x10\n',
  'AllowUsers a@10.0.0.0/8 "b c"\nDenyGroups d\nAcceptEnv LC_*\nSetEnv A=b \'C=d e\'\n',
  'Subsystem sftp internal-sftp -l "a b"\nAuthenticationMethods publickey,password password\n',
  'RekeyLimit 1.5G 1h30m\nChannelTimeout session=5m\nPerSourcePenalties crash:1.5 min:2m\n',
  'IgnoreUnknown A*\nAbc d\nProtocol 2\nLogVerbose a:b:1\nPubkeyAuthOptions touch-required\n',
  'AuthorizedKeysCommand /a %u\nAuthorizedKeysCommandUser a\nPermitUserEnvironment A,B\n',
  'PerSourcePenaltyExemptList ::1\nRevokedKeys a b\nHostKeyAgent a\nHostCertificate a\n',
];

export const words = [
  ...[...KEYWORDS.values()].map(({ spelling }) => `\n${spelling} `),
  ...['none', 'any', 'default', '""', '\\ ', '\nMatch Version *\n', '\u00a0', '\u2028', '\f'],
];
export const maxLength = 1024;

const read = (text) => parseSshdConfig(text, { exec: () => true });

export async function fuzz(input) {
  const text = input.toString();
  isReading = true;
  try {
    const config = unlessRefused(SshdConfigError, () => read(text));
    if (!config) return;
    const printed = formatSshdOptions(config.options);
    assert.equal(formatSshdOptions(read(printed).options), printed, 'the output of -T');
    assert.deepEqual(read(`${text.replaceAll('\n', '\r\n')}\n# end`).options, config.options);
    formatSshdOptions(await config.resolve({ ...CONNECTION, address: '192.0.2.1' }));
  } finally {
    isReading = false;
  }
}
