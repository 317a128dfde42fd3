import { KeyError } from '../../protocol/errors.ts';
import { generateKey, type PrivateKey } from '../../protocol/keys/private-key.ts';
import { signCertificate } from '../../protocol/keys/sign-certificate.ts';
import { matchesWildcard } from '../../protocol/keys/wildcard.ts';

/** The gateway's own certificate authority, for logins to upstreams. */
export interface Authority {
  key: PrivateKey;
  /** Patterns of the users that it may sign for. They come from the config file alone. */
  principals: readonly string[];
  lifetimeMs: number;
}

function assertMaySign(authority: Authority | undefined, user: string): asserts authority {
  if (!authority) throw new KeyError('a certificate needs upstream_ca in the config file');
  if (!authority.principals.some((pattern) => matchesWildcard(pattern, user)))
    throw new KeyError(`${user} is not among the principals of upstream_ca`);
}

/** A key for one login. `id` shows in the upstream's log, which so learns who it really was. */
export async function certifiedKey(
  authority: Authority | undefined,
  user: string,
  id: string,
): Promise<PrivateKey> {
  assertMaySign(authority, user);
  const key = await generateKey();
  const validBefore = new Date(Date.now() + authority.lifetimeMs);
  return key.withCertificate(
    await signCertificate(authority.key, {
      key: key.publicKey,
      principals: [user],
      validBefore,
      id,
    }),
  );
}
