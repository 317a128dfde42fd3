// udpgw frames through the real UDP gateway. Its sockets are stand-ins that echo, and send nothing.
import assert from 'node:assert/strict';
import dgram from 'node:dgram';
import { EventEmitter } from 'node:events';
import { SocketAddress } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { UdpFlag } from '../../src/gateway/tunnel/udp-frames.ts';
import { UdpGateway } from '../../src/gateway/tunnel/udp-gateway.ts';
import { reads } from '../support/oracles.js';

const [DENIED_PORT, DNS] = [25, { host: '192.0.2.53', port: 53 }];
const SETTINGS = { dns: DNS, maxSockets: 3, idleMs: 1000 };

function frame(flags, id, address, port, text) {
  const body = [flags, id, 0, ...address, 0, port, ...Buffer.from(text)];
  return Buffer.of(body.length, 0, ...body);
}

const [V4, V6] = [[192, 0, 2, 1], Buffer.alloc(16, 0x20)];
export const seeds = () =>
  [
    [frame(0, 1, V4, 80, 'a'), frame(0, 1, V4, 80, 'b'), frame(0, 1, V4, DENIED_PORT, 'c')],
    [frame(UdpFlag.IPv6, 1, V6, 80, 'a'), frame(UdpFlag.Rebind, 1, V4, 80, '')],
    [frame(UdpFlag.Keepalive, 0, [], 0, ''), frame(UdpFlag.Dns, 2, V4, 1, 'a')],
    [frame(0, 1, [224, 0, 0, 1], 80, 'a'), ...[2, 3, 4, 5].map((id) => frame(0, id, V4, id, 'a'))],
    Array(70).fill(frame(0, 1, V4, 80, '')),
  ].map((frames) => Buffer.concat(frames));
export const maxLength = 2048;

const canonical = (address) =>
  new SocketAddress({ address, family: address.includes(':') ? 'ipv6' : 'ipv4' }).address;

/** Read on their own, with no code of the gateway's. */
function datagramsIn(bytes) {
  const datagrams = [];
  for (let at = 0; at + 2 <= bytes.length; at += 2 + bytes.readUInt16LE(at)) {
    const length = bytes.readUInt16LE(at);
    const body = bytes.subarray(at + 2, at + 2 + length);
    const portAt = body[0] & UdpFlag.IPv6 ? 19 : 7;
    if (body.length < Math.max(length, portAt + 2) || body[0] & UdpFlag.Keepalive) continue;
    const address = body.subarray(3, portAt);
    const host =
      portAt === 7 ? address.join('.') : address.toString('hex').match(/..../g).join(':');
    const target = body[0] & UdpFlag.Dns ? DNS : { host, port: body.readUInt16BE(portAt) };
    datagrams.push({
      sent: `${canonical(target.host)} ${target.port} ${body.toString('hex', portAt + 2)}`,
      echo: body.toString('hex', 1),
    });
  }
  return datagrams;
}

let sent;

export function replaceSystem() {
  dgram.createSocket = (_, onMessage) => {
    const socket = new EventEmitter();
    let peer;
    return Object.assign(socket, {
      connect(port, host) {
        assert.notEqual(port, DENIED_PORT);
        peer = `${canonical(host)} ${port}`;
        queueMicrotask(() => socket.emit('connect'));
      },
      send(payload, done) {
        sent.push(`${peer} ${payload.toString('hex')}`);
        onMessage(payload);
        done();
      },
      close: () => socket.emit('close'),
    });
  };
}

function assertAmong(actual, allowed) {
  for (const one of actual) {
    assert(allowed.includes(one), `nobody sent ${one}`);
    allowed.splice(allowed.indexOf(one), 1);
  }
}

export async function fuzz(input) {
  let [sockets, resume] = [0, undefined];
  const replies = [];
  sent = [];
  const gateway = new UdpGateway(SETTINGS, {
    route: async ({ host, port }) =>
      port === DENIED_PORT ? Promise.reject(new Error('no')) : host,
    claim: () => ++sockets && (() => sockets--),
  });
  const listener = gateway.serve({ write: (bytes) => replies.push(bytes), resume: () => resume() });
  for (const piece of input.length % 2 ? reads(input, input.length) : [Buffer.from(input)]) {
    const isTaken = listener.data([piece], 'data');
    piece.fill(0);
    await (isTaken
      ? undefined
      : new Promise((resolve) => {
          resume = resolve;
        }));
  }
  gateway.review();
  await nextTurn();
  assert(sockets <= SETTINGS.maxSockets, 'too many sockets');
  if (input.length % 3) listener.close();
  else gateway.expire(Infinity);
  await nextTurn();
  assert.equal(sockets, 0);

  const asked = datagramsIn(input);
  assertAmong(
    sent,
    asked.map((one) => one.sent),
  );
  const echoes = datagramsIn(Buffer.concat(replies)).map((one) => one.echo);
  assert.equal(echoes.length, replies.length);
  assertAmong(
    echoes,
    asked.map((one) => one.echo),
  );
}
