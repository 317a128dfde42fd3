import { z } from 'zod';
import { formatTimestamp } from '../../gateway/accounts/timestamp.ts';
import { timestamp } from '../../gateway/accounts/view.ts';
import type { Ban } from '../../gateway/login/bans.ts';
import { storableText, text, wholeNumber } from '../../gateway/schema-parts.ts';
import { page, pageOf, paging } from './paging.ts';
import { route } from './route.ts';

const MAX_SECONDS = 10 * 365 * 24 * 3600;

export const ban = z.object({
  address: z.string().describe('An IPv4 address, or an IPv6 /64.'),
  until: timestamp,
  strikes: z.number(),
  reason: z.string(),
});

const banInput = z.strictObject({
  address: text.trim(),
  seconds: wholeNumber.min(1, 'must be at least 1').max(MAX_SECONDS, 'must not be over ten years'),
  reason: storableText(255).default(''),
});

const viewOf = ({ address, until, strikes, reason }: Ban) => ({
  address,
  until: formatTimestamp(until),
  strikes,
  reason,
});

export const banRoutes = [
  route(
    {
      method: 'GET',
      path: '/bans',
      id: 'listBans',
      summary: 'Bans in force, newest first',
      query: z.strictObject(paging),
      response: pageOf(ban),
    },
    ({ gateway, query }) => page(gateway.bans.active(), query, viewOf),
  ),

  route(
    {
      method: 'POST',
      path: '/bans',
      id: 'addBan',
      summary: 'Ban an address; its live connections stay',
      body: banInput,
      response: ban,
      status: 201,
    },
    async ({ gateway, body, by }) =>
      viewOf(await gateway.bans.add(body.address, body.seconds * 1000, body.reason, by)),
  ),

  route(
    {
      method: 'DELETE',
      path: '/bans/{address}',
      id: 'liftBan',
      summary: 'Lift a ban, and forget its strikes',
    },
    ({ gateway, param, by }) => gateway.bans.lift(param('address'), by),
  ),
];
