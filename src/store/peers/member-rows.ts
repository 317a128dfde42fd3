import { sql } from 'kysely';
import { type ListedMember, MAX_LEASE_MS, type MemberStore } from '../../gateway/peers/store.ts';
import type { Engine } from '../engine.ts';

export const memberStore = ({ db, clock }: Engine): MemberStore => ({
  renew: (member, leaseMs) =>
    db.transaction().execute(async (transaction) => {
      const expiry = { expires_at: sql<number>`${clock} + ${leaseMs}` };
      await transaction
        .insertInto('sallyport_members')
        .values({ id: member.id, details: JSON.stringify(member), ...expiry })
        .onConflict((conflict) => conflict.column('id').doUpdateSet(expiry))
        .execute();
      const rows = await transaction.selectFrom('sallyport_members').selectAll().execute();
      const members = rows.map(({ details, expires_at }) => ({
        ...(JSON.parse(details) as ListedMember),
        expiresAt: Number(expires_at),
      }));
      const own = members.find(({ id }) => id === member.id);
      return { now: (own?.expiresAt ?? 0) - leaseMs, members };
    }),

  remove: (ids, ifExpired = false) =>
    db.transaction().execute(async (transaction) => {
      await transaction
        .deleteFrom('sallyport_members')
        .where('id', 'in', ids)
        .$if(ifExpired, (query) =>
          query.where(sql<boolean>`expires_at not between ${clock} and ${clock} + ${MAX_LEASE_MS}`),
        )
        .execute();
    }),
});
