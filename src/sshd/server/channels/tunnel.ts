// Layer 2 and 3 tunnels (OpenSSH's PROTOCOL §2.3). Each data message is one packet.
import type { Channel, ChannelListener } from '../../../protocol/channels/channel.ts';
import type { IncomingChannel } from '../../../protocol/channels/multiplexer.ts';
import { OpenFailure } from '../../../protocol/messages.ts';
import { Reader } from '../../../protocol/wire/reader.ts';
import { ownCopy, Writer } from '../../../protocol/wire/writer.ts';
import { type Caller, unlessFaulty } from '../context.ts';
import type { TunnelDevice, TunnelRequest } from '../handlers.ts';
import { mayForward } from './permissions.ts';

export const TUNNEL_CHANNEL = 'tun@openssh.com';

const MODES: Record<number, TunnelRequest['mode']> = { 1: 'point-to-point', 2: 'ethernet' };
const ANY_UNIT = 0x7fff_ffff;
/** In front of an IP packet. The numbers are OpenBSD's. */
const FAMILY = { ipv4: 2, ipv6: 24, length: 4 };

/** Resolves when the channel has been accepted or refused. */
export function openTunnel(ctx: Caller, incoming: IncomingChannel): Promise<void> | void {
  const request = permittedRequest(ctx, new Reader(incoming.data));
  const open = ctx.handlers.tunnelForwarder?.bind(ctx.handlers);
  if (!request || !open) return incoming.reject(OpenFailure.Prohibited, 'open failed');

  const hasFamily = request.mode === 'point-to-point';
  let channel: Channel | undefined;
  function receive(packet: Buffer): void {
    const family = (packet[0] ?? 0) >> 4 === 6 ? FAMILY.ipv6 : FAMILY.ipv4;
    const framed = hasFamily ? new Writer().uint32(family).bytes(packet).build() : packet;
    // Packets that waited would run together. A link that is full may drop them.
    if (channel && framed.length <= channel.room) channel.write(framed);
  }

  return unlessFaulty(ctx, () => open(ctx, request, receive)).then((device) => {
    if (!device) return incoming.reject(OpenFailure.ConnectFailed, 'open failed');
    ctx.tunnels.push(device.name);
    incoming.accept((accepted) => {
      channel = accepted;
      return packetsTo(device, accepted, hasFamily ? FAMILY.length : 0, () =>
        ctx.tunnels.splice(ctx.tunnels.indexOf(device.name), 1),
      );
    });
  });
}

function packetsTo(
  device: TunnelDevice,
  channel: Channel,
  skip: number,
  onClose: () => void,
): ChannelListener {
  return {
    data(packets) {
      // A device that sent a mere view later on would send another connection's bytes.
      for (const packet of packets)
        if (packet.length > skip) device.send(ownCopy(packet.subarray(skip)));
      return true;
    },
    end: () => channel.close(),
    close() {
      onClose();
      device.close();
    },
  };
}

function permittedRequest(ctx: Caller, reader: Reader): TunnelRequest | undefined {
  const [mode, asked] = [MODES[reader.uint32()], reader.uint32()];
  const { PermitTunnel } = ctx.options;
  if (!mode || (PermitTunnel !== 'yes' && PermitTunnel !== mode)) return undefined;
  const forced = ctx.restrictions.flatMap(({ tunnelUnit }) => tunnelUnit ?? []);
  const [unit, other] = new Set(asked === ANY_UNIT ? forced : [asked, ...forced]);
  const isAllowed = mayForward(ctx, 'tunnelForwarding') && asked <= ANY_UNIT && other === undefined;
  return isAllowed ? { mode, unit } : undefined;
}
