// HAProxy's PROXY protocol, versions 1 and 2: a proxy's word on whose connection this is.
import { isIP, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Endpoint } from '../../protocol/channels/tcp-forwarding.ts';
import { endpointOf } from '../../protocol/io/listener.ts';
import { keptAsIPv6 } from '../../server/dotted-ipv6.ts';

const V1_START = Buffer.from('PROXY ');
const V1_MAX_LENGTH = 107;
const V2_START = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_HEAD_LENGTH = 16;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
/** The size of one address, by the byte for family and transport: TCP over IPv4 and IPv6. */
const V2_ADDRESS_SIZES = new Map([
  [0x11, 4],
  [0x21, 16],
]);
const V2_MAX_FAMILY = 3;
const V2_MAX_TRANSPORT = 2;
/** Far above the certificates' details that a proxy may add. */
const V2_MAX_LENGTH = 4096;
const DEADLINE_MS = 5000;

export interface ProxyHeader {
  length: number;
  /** Absent for the proxy's own connections, such as health checks. */
  client: Endpoint | undefined;
}

/** Returns nothing while the header is incomplete, and throws if it is none. */
export function parseProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const mayBe = (start: Buffer) =>
    start.subarray(0, bytes.length).equals(bytes.subarray(0, start.length));
  if (mayBe(V1_START)) return parseText(bytes);
  if (mayBe(V2_START)) return parseBinary(bytes);
  throw new Error('a listed proxy sent no PROXY header');
}

const malformed = () => new Error('the PROXY header is malformed');

/** Leading zeroes are forbidden, since they could mean octal. */
const isPort = (digits: string) => !/^0./.test(digits) && Number(digits) <= 0xffff;

function parseText(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1_MAX_LENGTH).indexOf('\r\n');
  if (end === -1 && bytes.length < V1_MAX_LENGTH) return undefined;
  const line = bytes.toString('latin1', 0, Math.max(0, end));
  if (/^PROXY UNKNOWN( |$)/.test(line)) return { length: end + 2, client: undefined };
  const [, family, source = '', target = '', port = '', targetPort = ''] =
    /^PROXY TCP([46]) ([\w.:]+) ([\w.:]+) (\d+) (\d+)$/.exec(line) ?? [];
  if (
    !family ||
    [source, target].some((address) => isIP(address) !== Number(family)) ||
    ![port, targetPort].every(isPort)
  )
    throw malformed();
  const host = ipaddr.process(keptAsIPv6(source)).toString();
  return { length: end + 2, client: endpointOf(host, Number(port)) };
}

function parseBinary(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2_HEAD_LENGTH) return undefined;
  const [command, family, length] = [
    bytes.readUInt8(12),
    bytes.readUInt8(13),
    V2_HEAD_LENGTH + bytes.readUInt16BE(14),
  ];
  if ((command !== V2_LOCAL && command !== V2_PROXY) || length > V2_MAX_LENGTH) throw malformed();
  if (bytes.length < length) return undefined;
  if (command === V2_LOCAL) return { length, client: undefined };
  if (family >> 4 > V2_MAX_FAMILY || (family & 0xf) > V2_MAX_TRANSPORT) throw malformed();
  const size = V2_ADDRESS_SIZES.get(family);
  if (!size) return { length, client: undefined };
  const body = bytes.subarray(V2_HEAD_LENGTH, length);
  if (body.length < 2 * size + 4) throw malformed();
  const source = ipaddr.fromByteArray([...body.subarray(0, size)]).toString();
  return {
    length,
    client: endpointOf(ipaddr.process(source).toString(), body.readUInt16BE(2 * size)),
  };
}

/** Takes the header off a socket, and leaves it paused with what followed. */
export function readProxyHeader(socket: Socket): Promise<ProxyHeader> {
  return new Promise((resolve, reject) => {
    let bytes: Buffer = Buffer.alloc(0);
    const deadline = setTimeout(
      () => finish(() => reject(new Error('no PROXY header came in time'))),
      DEADLINE_MS,
    );
    const onEnd = () =>
      finish(() => reject(new Error('the connection ended before its PROXY header')));

    function finish(settle: () => void): void {
      clearTimeout(deadline);
      socket.pause().off('data', onData).off('end', onEnd).off('close', onEnd);
      settle();
    }

    function onData(chunk: Buffer): void {
      bytes = Buffer.concat([bytes, chunk]);
      try {
        const header = parseProxyHeader(bytes);
        if (!header) return;
        finish(() => resolve(header));
        if (bytes.length > header.length) socket.unshift(bytes.subarray(header.length));
      } catch (error) {
        finish(() => reject(error));
      }
    }

    socket.on('data', onData).on('end', onEnd).on('close', onEnd).resume();
  });
}
