import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import { parsePublicKey } from '../../../protocol/keys/key-line.ts';
import { Writer } from '../../../protocol/wire/writer.ts';
import { asKeyLine, asPrincipalLine, firstGrant } from './key-lines.ts';

const ctx = {
  account: { name: 'alice' },
  remoteHost: 'desk.example',
  remoteAddress: { host: '192.0.2.1' },
  signal: new AbortController().signal,
  log() {},
};

const grantOf = (text: string, judge) =>
  firstGrant(
    ctx,
    'file',
    text.split('\n').map((line, index) => [index + 1, line]),
    judge,
  );

test('no more lines are judged once the client has left', async () => {
  const left = new AbortController();
  const judge = vi.fn(() => left.abort());
  const lines = [1, 2].map((number) => [number, 'line']);
  await expect(firstGrant({ ...ctx, signal: left.signal }, 'file', lines, judge)).rejects.toThrow();
  expect(judge).toHaveBeenCalledOnce();
});

describe('authorized_keys', () => {
  const { x } = generateKeyPairSync('ed25519').publicKey.export({ format: 'jwk' });
  const blob = new Writer().string('ssh-ed25519').string(Buffer.from(x, 'base64url')).build();
  const line = `ssh-ed25519 ${blob.toString('base64')}`;
  const judge = asKeyLine(ctx, { key: parsePublicKey(line), certificate: undefined });

  test("a user's own authority lets no certificate in that names nobody", async () => {
    const grantFor = (principals) => {
      const certificate = { authority: parsePublicKey(line), principals };
      return grantOf(`cert-authority ${line}`, asKeyLine(ctx, { certificate }));
    };
    expect([await grantFor(['alice']), await grantFor([])]).toEqual([{}, undefined]);
  });

  test.each([
    ['10.0.0.1/8,192.0.2.1', '10.0.0.1/8 has bits set beyond its mask'],
    ['192.0.2.1,', 'has an empty entry'],
  ])('from="%s" refuses an address that it lists, and says why', (list, fault) => {
    expect(() => judge(`from="${list}" ${line}`)).toThrow(fault);
  });

  test('other connections get a turn between two lines', async () => {
    const order = [];
    setImmediate(() => order.push('others'));
    await grantOf('first\nsecond', (text) => void order.push(text));
    expect(order).toEqual(['first', 'others', 'second']);
  });

  test.each([
    '\uFEFFno-pty KEY',
    '# keys\r\n\r\n\tno-pty\tKEY a comment\r\n',
    'no-ptty KEY\nno-pty KEY\nKEY',
    'from="!192.0.2.1,*" KEY\nfrom="*.example",no-pty KEY',
  ])('%j lets the key in without a terminal', async (text) => {
    expect(await grantOf(text.replaceAll('KEY', line), judge)).toEqual({ pty: false });
  });

  test.each([
    '# gone\rKEY',
    '# gone\u2028KEY',
    '# gone\u0085KEY',
    'no-pty\rKEY',
    'command="open KEY',
    'no-pty, KEY',
    'cert-authority KEY',
    'principals="alice" KEY',
    'expiry-time="20200101" KEY',
    'from="" KEY',
  ])('%j does not let it in', async (text) => {
    expect(await grantOf(text.replaceAll('KEY', line), judge)).toBeUndefined();
  });
});

describe('a file of principals', () => {
  const judge = asPrincipalLine(ctx, { principals: ['crew', ''] });

  test.each([
    ['\uFEFFcrew\r\n', {}],
    ['other\n\t crew  # all of them\n', {}],
    ['no-pty,command="a b"\tcrew', { pty: false, forceCommand: 'a b' }],
  ])('%j names crew', async (text, grant) => {
    expect(await grantOf(text, judge)).toEqual(grant);
  });

  test.each([
    'Crew',
    'crew\u00A0',
    '\u2003crew',
    'other\n\uFEFFcrew',
    'other\rcrew',
    'pty\rcrew',
    'pty \u00A0crew',
    '# gone\rcrew',
    'other crew',
    'cert-authority crew',
    'no-pty # nobody',
  ])('%j does not', async (text) => {
    expect(await grantOf(text, judge)).toBeUndefined();
  });
});
