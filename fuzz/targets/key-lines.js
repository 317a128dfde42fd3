// Keys as text: authorized_keys with its options, known_hosts, and what is pasted into the portal.
import assert from 'node:assert/strict';
import { readKnownHosts } from '../../src/client/known-hosts.ts';
import { KeyError } from '../../src/protocol/errors.ts';
import { parseAuthorizedKey, parseAuthorizedKeys } from '../../src/protocol/keys/authorized-key.ts';
import { encodedStart, mayHoldKey } from '../../src/protocol/keys/key-line.ts';
import { parsePastedKey } from '../../src/protocol/keys/pasted-key.ts';
import { matchesWildcard } from '../../src/protocol/keys/wildcard.ts';
import { matchesHostOrAddress } from '../../src/sshd/config/patterns.ts';
import { parseKeyTerms } from '../../src/sshd/system/keys/key-options.ts';
import { linesHolding } from '../../src/sshd/system/keys/lines.ts';
import { certify, KEYS, otherKey, userKey } from '../support/keys.js';
import { repeated, stretched, unlessRefused } from '../support/oracles.js';

const key = userKey.publicKey;
const OPTIONS = [
  'restrict,pty,no-user-rc,verify-required,command="echo \\"a\\""',
  'cert-authority,principals="a,b",from="!10.0.0.0/8,*.example,fe80::/10"',
  'permitopen="[::1]:80",permitlisten="8080",tunnel="1",environment="A=b"',
  'expiry-time="20300228120000Z"',
];

export const seeds = async () => [
  ...OPTIONS.map((options) => `${options} ${key} comment\n`),
  'a*b?c*d aXbbYcZZd',
  `# keys\r\n${KEYS.map(({ publicKey }) => publicKey).join('\n')}`,
  `@cert-authority *.example,!a ${key}\n@revoked * ${key}\n[a.example]:22?2 ${key}\n`,
  `|1|c2FsdA==|aGFzaA== ${key}\na.example ${await certify(userKey)}\na.example ${key}`,
  `---- BEGIN SSH2 PUBLIC KEY ----\nComment: "a\\\nb"\n${key.blob.toString('base64')}\n---- END`,
  Buffer.from(`\ufeff${key}\r\n`, 'utf16le'),
];
export const words = [
  ...OPTIONS.flatMap((list) => list.split(',')),
  '\u00a0',
  '\u2028',
  '\u200b',
  repeated(' '),
];

const written = ({ name, value }) =>
  value === undefined ? name : `${name}="${value.replaceAll('"', '\\"')}"`;

function checkEntry(entry) {
  const line = `${entry.options.map(written)} ${entry.key} ${entry.comment}`;
  const again = unlessRefused(KeyError, () => parseAuthorizedKey(line));
  // Options in lower case may look like the start of a key.
  if (!/^(ssh|ecdsa|sk)-/.test(line)) assert.deepEqual(again, entry);
  const terms = unlessRefused(Error, () => parseKeyTerms(entry.options));
  if (terms?.from) matchesHostOrAddress('a.example', '192.0.2.1', terms.from);
  if (terms && entry.options.at(-1)?.name === 'restrict')
    assert.equal(terms.restrictions.pty, false);
}

async function checkKnownHosts(contents) {
  const read = (bytes) =>
    readKnownHosts(['file'], { host: 'a.example', port: 2222 }, async () => bytes).catch((error) =>
      assert(error instanceof KeyError, error),
    );
  const known = await read(
    Buffer.concat([contents, Buffer.from(`\n@revoked * ${otherKey.publicKey}`)]),
  );
  if (known && !/^.?[\0\xfe\xff]/s.test(contents.toString('latin1')))
    assert(known.revoked.at(-1).equals(otherKey.publicKey), 'a revocation is lost');
}

export async function fuzz(bytes) {
  const input = Buffer.from(stretched(bytes.toString()) ?? bytes);
  const text = input.toString();
  for (const entry of unlessRefused(KeyError, () => parseAuthorizedKeys(input)) ?? [])
    checkEntry(entry);
  unlessRefused(KeyError, () => parsePastedKey(text));
  await checkKnownHosts(input);

  const lines = text.split('\n').map((line, index) => [index + 1, line]);
  const holding = lines.filter(([, line]) => mayHoldKey(key)(line));
  assert.deepEqual(linesHolding(input, [encodedStart(key)]), holding.slice(0, 256));

  const [pattern, name] = [text.slice(0, 8), text.slice(8, 24)].map((one) =>
    one.replace(/[^\w*?]/g, ''),
  );
  const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`);
  assert.equal(matchesWildcard(pattern, name), expression.test(name));
}
