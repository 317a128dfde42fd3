import { expect, test } from 'vitest';
import { parseProxyHeader } from './proxy-header.ts';

const v1 = (line) => Buffer.from(`PROXY ${line}\r\n`);
function v2(command, family, body = '') {
  const length = (body.length / 2).toString(16).padStart(4, '0');
  return Buffer.from(`0d0a0d0a000d0a515549540a${command}${family}${length}${body}`, 'hex');
}

const FOUR = 'c00002017f0000019c400016';
const six = (source) => `${source}${'00'.repeat(16)}9c400016`;
const LONGEST = Array(8).fill('ffff').join(':');

test.each([
  ['TCP4', v1('TCP4 192.0.2.1 127.0.0.1 40000 0'), '192.0.2.1'],
  ['TCP6', v1(`TCP6 ${LONGEST} ${LONGEST} 40000 65535`), LONGEST],
  ['mapped text', v1('TCP6 ::ffff:192.0.2.1 ::1 40000 22'), '192.0.2.1'],
  ['dotted text that is not mapped', v1('TCP6 ::192.0.2.1 ::1 40000 22'), '::c000:201'],
  ['UNKNOWN', v1('UNKNOWN'), undefined],
  ['the longest line', v1(`UNKNOWN ${LONGEST} ${LONGEST} 65535 65535`), undefined],
  ['IPv4 with a TLV', v2('21', '11', `${FOUR}04000100`), '192.0.2.1'],
  ['IPv6', v2('21', '21', six(`20010db8${'00'.repeat(11)}01`)), '2001:db8::1'],
  ['mapped bytes', v2('21', '21', six(`${'00'.repeat(10)}ffffc0000201`)), '192.0.2.1'],
  ['LOCAL', v2('20', '00'), undefined],
  ['LOCAL with addresses', v2('20', '11', FOUR), undefined],
  ['LOCAL of any family', v2('20', 'ff'), undefined],
  ['a Unix socket', v2('21', '31', '00'.repeat(216)), undefined],
])('reads %s, once it is whole', (_name, header, host) => {
  for (let length = 0; length < header.length; length++)
    expect(parseProxyHeader(header.subarray(0, length))).toBeUndefined();
  expect(parseProxyHeader(Buffer.concat([header, Buffer.from('SSH-2.0-x\r\n')]))).toEqual({
    length: header.length,
    client: host && { host, port: 40000 },
  });
});

test.each([
  ['no header', Buffer.from('S')],
  ['an endless line', Buffer.from('PROXY UNKNOWN '.padEnd(107, 'x'))],
  ['the wrong family', v1('TCP4 ::1 ::1 1 2')],
  ['an octal address', v1('TCP4 010.0.0.1 127.0.0.1 1 2')],
  ['an octal port', v1('TCP4 192.0.2.1 127.0.0.1 01 2')],
  ['a large source port', v1('TCP4 192.0.2.1 127.0.0.1 65536 2')],
  ['a large target port', v1('TCP4 192.0.2.1 127.0.0.1 1 65536')],
  ['a lone LF', v1('TCP4 192.0.2.1 127.0.0.1 1 2\n')],
  ['version 3', v2('31', '11', FOUR)],
  ['an unassigned command', v2('22', '11', FOUR)],
  ['an unassigned family', v2('21', '41', FOUR)],
  ['an unassigned transport', v2('21', '13', FOUR)],
  ['too few bytes for the family', v2('21', '21', FOUR)],
  ['a huge length, at once', v2('21', '11', '00'.repeat(5000)).subarray(0, 16)],
])('refuses %s', (_name, header) => expect(() => parseProxyHeader(header)).toThrow(/PROXY header/));
