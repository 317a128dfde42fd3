// Revocation lists, binary and plain.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { KeyError } from '../../src/protocol/errors.ts';
import { parseRevocationList } from '../../src/protocol/keys/revocation-list.ts';
import { Writer } from '../../src/protocol/wire/writer.ts';
import { authority, certify, KEYS, otherKey, userKey } from '../support/keys.js';
import { unlessRefused } from '../support/oracles.js';

const SERIALS = [0n, 5n, 2n ** 64n - 1n];
const certificates = await Promise.all(SERIALS.map((serial) => certify(userKey, { serial })));
const shown = [userKey.publicKey, authority.publicKey, ...certificates];

const MAGIC = Buffer.from('SSHKRL\n\0');
const fields = () => new Writer();
const section = (type, body) => fields().byte(type).string(body.build()).build();
const krl = (...sections) =>
  Buffer.concat([MAGIC, fields().uint32(1).build(), Buffer.alloc(32), ...sections]);
const byAuthority = (blob, ...rules) =>
  section(1, fields().string(blob).string('').bytes(Buffer.concat(rules)));
const hash = (digest) =>
  fields().string(createHash(digest).update(userKey.publicKey.blob).digest());
const extension = fields().string('name').boolean(false).string('value');
const rules = [
  section(0x20, fields().uint64(5).uint64(9)),
  section(0x21, fields().uint64(1).uint64(9)),
  section(0x22, fields().uint64(1).mpint(Buffer.of(1, 0x10))),
  section(0x23, fields().string('ana')),
  section(0x39, extension),
];

export const seeds = () => [
  ...rules.map((rule) => krl(byAuthority(authority.publicKey.blob, rule))),
  krl(byAuthority('', ...rules)),
  ...KEYS.map(({ publicKey }) => krl(section(2, fields().string(publicKey.blob)))),
  krl(section(2, fields().string(certificates[1].blob))),
  krl(section(3, hash('sha1')), section(5, hash('sha256')), section(255, extension)),
  krl(section(4, fields().string('key')), fields().string('signature').build()),
  `# old\n${KEYS[1].publicKey} ana\r\n${certificates[1]}\nssh-dss AAAAB3NzaC1kc3M=\n`,
];

const ONE_MORE = {
  binary: section(2, fields().string(otherKey.publicKey.blob)),
  text: Buffer.from(`\n${otherKey.publicKey}\n`),
};

export function fuzz(input) {
  const list = unlessRefused(KeyError, () => parseRevocationList(input));
  if (!list) return;
  const verdicts = shown.map((key) => list.isRevoked(key));
  if (verdicts[0] || verdicts[1])
    assert(verdicts.slice(2).every(Boolean), 'a certificate lives on');

  const isBinary = MAGIC.equals(input.subarray(0, MAGIC.length));
  const joined = Buffer.concat([input, ONE_MORE[isBinary ? 'binary' : 'text']]);
  const longer = unlessRefused(KeyError, () => parseRevocationList(joined));
  if (longer) assert(longer.isRevoked(otherKey.publicKey), 'the list hides what is added to it');
  input.fill(0);
  for (const one of [list, longer ?? list])
    assert.deepEqual(
      shown.map((key) => one.isRevoked(key)),
      verdicts,
    );
}
