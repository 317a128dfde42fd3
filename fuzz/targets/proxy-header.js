// HAProxy's PROXY protocol.
import assert from 'node:assert/strict';
import { isIP, SocketAddress } from 'node:net';
import { parseProxyHeader } from '../../src/gateway/arrive/proxy-header.ts';
import { reads, unlessRefused } from '../support/oracles.js';

const binary = (command, family, body) =>
  Buffer.from([...Buffer.from('\r\n\r\n\0\r\nQUIT\n'), command, family, 0, body.length, ...body]);

export const seeds = () => [
  'PROXY TCP4 192.0.2.1 192.0.2.2 1024 22\r\nSSH-2.0-',
  'PROXY TCP6 2001:db8::1 ::ffff:192.0.2.2 1024 22\r\n',
  'PROXY TCP6 ::ffff:192.0.2.1 ::1 65535 0\r\n',
  'PROXY UNKNOWN anything\r\n',
  binary(0x20, 0, []),
  binary(0x21, 0x11, [192, 0, 2, 1, 192, 0, 2, 2, 4, 0, 0, 22, 4, 0, 0]),
  binary(0x21, 0x21, Buffer.alloc(36, 0x20)),
];
export const words = ['::', ':ffff:', ':0', '.0', '0x', '%', '\r\n', '255', '65536'];
export const maxLength = 4200;

/** As the system reads an address. One that is IPv4 mapped into IPv6 counts as IPv4. */
const canonical = (address) =>
  new SocketAddress({ address, family: `ipv${isIP(address)}` }).address.replace(
    /^::ffff:(?=.*\.)/,
    '',
  );

function claimedClient(input) {
  if (input[0] !== 0x0d) {
    const [, , host, , port] = input.toString('latin1').split(' ');
    return [host, Number(port)];
  }
  if (input[13] === 0x11) return [input.subarray(16, 20).join('.'), input.readUInt16BE(24)];
  return [input.toString('hex', 16, 32).match(/..../g).join(':'), input.readUInt16BE(48)];
}

const outcome = (bytes) => unlessRefused(Error, () => parseProxyHeader(bytes) ?? 'incomplete');

export function fuzz(input) {
  const whole = outcome(input);
  let [size, inPieces] = [0, 'incomplete'];
  for (const piece of reads(input, input.length)) {
    size += piece.length;
    inPieces = outcome(input.subarray(0, size));
    if (inPieces !== 'incomplete') break;
  }
  assert.deepEqual(inPieces, whole);
  if (whole === 'incomplete') return assert(input.length < 4096, 'it waits without bound');
  if (!whole) return;

  assert.deepEqual(outcome(input.subarray(0, whole.length)), whole);
  assert.equal(outcome(input.subarray(0, whole.length - 1)), 'incomplete');
  if (!whole.client) return;
  const [host, port] = claimedClient(input);
  assert.deepEqual([canonical(whole.client.host), whole.client.port], [canonical(host), port]);
}
