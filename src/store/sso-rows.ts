import { z } from 'zod';
import { pagesOf } from '../gateway/accounts/pages.ts';
import { Secret } from '../gateway/secret.ts';
import type { SecretBox } from '../gateway/secret-box.ts';
import type { SsoStore, StoredGrant } from '../gateway/sso/store.ts';
import type { Database } from './tables.ts';

const PURPOSE = 'oauth grant';

const sealedGrant = z.object({
  origin: z.string(),
  subject: z.string().nullable(),
  granted_at: z.number().optional(),
  expires_at: z.number(),
  refresh_token: z.string().optional(),
  groups: z.array(z.string()),
});

export async function saveGrant(
  transaction: Database,
  secrets: SecretBox,
  username: string,
  { origin, subject, grantedAt, expiresAt, refreshToken, groups }: StoredGrant,
): Promise<void> {
  const fields = {
    origin,
    subject,
    granted_at: grantedAt,
    expires_at: expiresAt,
    refresh_token: refreshToken?.reveal(),
    groups,
  };
  const sealed = secrets.seal(new Secret(JSON.stringify(fields)), PURPOSE);
  await transaction
    .insertInto('sallyport_grants')
    .values({ username, sealed })
    .onConflict((conflict) => conflict.column('username').doUpdateSet({ sealed }))
    .execute();
}

function openGrant(secrets: SecretBox, sealed: string): StoredGrant | undefined {
  try {
    const { granted_at, expires_at, refresh_token, ...rest } = sealedGrant.parse(
      JSON.parse(secrets.open(sealed, PURPOSE).reveal()),
    );
    const refreshToken = refresh_token === undefined ? undefined : new Secret(refresh_token);
    return { ...rest, grantedAt: granted_at, expiresAt: expires_at, refreshToken };
  } catch {
    return undefined;
  }
}

export function ssoStore(db: Database, secrets: SecretBox): SsoStore {
  const write = async (work: (transaction: Database) => Promise<unknown>) =>
    void (await db.transaction().execute(work));

  return {
    async readGrant(username) {
      const query = db.selectFrom('sallyport_grants').select('sealed');
      const row = await query.where('username', '=', username).executeTakeFirst();
      return row && openGrant(secrets, row.sealed);
    },

    saveGrant: (username, grant) =>
      write(async (tx) => {
        // The account may have been deleted while the provider was being asked.
        const account = tx.selectFrom('sallyport_extras').select('username');
        if (await account.where('username', '=', username).executeTakeFirst())
          await saveGrant(tx, secrets, username, grant);
      }),

    dropGrant: (username) =>
      write(async (tx) => {
        for (const table of ['sallyport_grants', 'sallyport_web_sessions'] as const)
          await tx.deleteFrom(table).where('username', '=', username).execute();
      }),

    addSession: ({ expiresAt, ...session }, max) =>
      write(async (tx) => {
        const row = { ...session, expires_at: expiresAt };
        await tx.insertInto('sallyport_web_sessions').values(row).execute();
        const newest = tx
          .selectFrom('sallyport_web_sessions')
          .select('hash')
          .where('username', '=', session.username)
          .orderBy('expires_at', 'desc')
          .limit(max);
        await tx
          .deleteFrom('sallyport_web_sessions')
          .where('username', '=', session.username)
          .where('hash', 'not in', newest)
          .execute();
      }),

    async findSession(hash) {
      const query = db.selectFrom('sallyport_web_sessions').selectAll().where('hash', '=', hash);
      const row = await query.executeTakeFirst();
      if (!row) return undefined;
      const { expires_at, ...session } = row;
      return { ...session, expiresAt: Number(expires_at) };
    },

    dropSession: (hash) =>
      write((tx) => tx.deleteFrom('sallyport_web_sessions').where('hash', '=', hash).execute()),

    saveKeyUses: (uses) =>
      write(async (tx) => {
        for (const page of pagesOf(uses)) {
          await tx
            .insertInto('sallyport_key_uses')
            .values(page)
            .onConflict((conflict) =>
              conflict
                .columns(['username', 'fingerprint'])
                .doUpdateSet((eb) => ({ at: eb.ref('excluded.at') })),
            )
            .execute();
        }
      }),

    async keyUses(username) {
      const query = db
        .selectFrom('sallyport_key_uses')
        .selectAll()
        .where('username', '=', username);
      return (await query.execute()).map((row) => ({ ...row, at: Number(row.at) }));
    },

    dropKeyUse: (username, fingerprint) =>
      write((tx) =>
        tx
          .deleteFrom('sallyport_key_uses')
          .where('username', '=', username)
          .where('fingerprint', '=', fingerprint)
          .execute(),
      ),
  };
}

export async function pruneWebSessions(db: Database, now: number): Promise<void> {
  await db
    .transaction()
    .execute((tx) =>
      tx.deleteFrom('sallyport_web_sessions').where('expires_at', '<', now).execute(),
    );
}
