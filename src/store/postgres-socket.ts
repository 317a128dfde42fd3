import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { type LookupFunction, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../protocol/errors.ts';

/** Leaves a connection most of its time. */
const PATIENCE_MS = 500;

type Find = (host: string) => Promise<LookupAddress[]>;

/**
 * Makes the sockets for one server. A look-up cannot be cancelled, and Node runs two at a time, so
 * one for each attempt to connect would pile up before everybody else's while the resolver hangs.
 * They share one instead, and meanwhile go by the last answer (RFC 8767).
 */
export function socketMaker(find: Find = (host) => lookup(host, { all: true })): () => Socket {
  let known: LookupAddress[] | undefined;
  let asking: Promise<LookupAddress[]> | undefined;

  async function ask(host: string): Promise<LookupAddress[]> {
    try {
      known = await find(host);
    } catch (error) {
      // The name is gone, and its address may be somebody else's.
      if (codeOf(error) === 'ENOTFOUND') known = undefined;
      if (!known) throw error;
    }
    return known;
  }

  const lookUp: LookupFunction = (host, { all }, callback) => {
    asking ??= ask(host).finally(() => {
      asking = undefined;
    });
    const stale = known ? [sleep(PATIENCE_MS, known, { ref: false })] : [];
    Promise.race([asking, ...stale]).then(
      (found) => callback(null, all ? found : (found[0]?.address ?? ''), found[0]?.family),
      (error) => callback(error, []),
    );
  };

  return () => {
    const socket = new Socket();
    const connect = socket.connect.bind(socket);
    // `pg` passes a port and a host, or the path of a Unix socket.
    return Object.assign(socket, {
      connect: (where: number | string, host?: string) =>
        host ? connect({ port: Number(where), host, lookup: lookUp }) : connect(String(where)),
    });
  };
}
