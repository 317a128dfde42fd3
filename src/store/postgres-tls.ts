// libpq's `prefer` and `allow`, which mean "with TLS or without". `pg` tries only one way.
import { codeOf, messageOf } from '../protocol/errors.ts';

/** SQLSTATE's class of refused logins, and the code that PgBouncer gives to all its refusals. */
const LOGIN_REFUSED = /^(28...|08P01)$/;
const NO_TLS = 'The server does not support SSL connections';

/** One or two DSNs that each say how to connect, in the order to try them. */
export function waysToConnect(dsn: string): string[] {
  const url = new URL(dsn);
  // Of several, libpq and `pg` take the last, as when a stricter one is appended.
  const mode = url.searchParams.getAll('sslmode').at(-1) ?? defaultMode(url);
  if (mode !== 'prefer' && mode !== 'allow') return [dsn];
  url.searchParams.set('uselibpqcompat', 'true');
  return (mode === 'prefer' ? ['prefer', 'disable'] : ['disable', 'prefer']).map((way) => {
    url.searchParams.set('sslmode', way);
    return url.href;
  });
}

/** `pg` insists on verified TLS for `ssl=true`, `sslrootcert` or `PGSSLMODE=require`: never weaken that. */
function defaultMode(url: URL): 'prefer' | undefined {
  // biome-ignore lint/style/noProcessEnv: not a setting of ours; `pg` reads it there
  if (process.env.PGSSLMODE) return undefined;
  return [...url.searchParams.keys()].some((name) => name.startsWith('ssl')) ? undefined : 'prefer';
}

/** Whether the server was there, and refused the login or failed at TLS. */
export const isWrongWay = (error: unknown) =>
  LOGIN_REFUSED.test(codeOf(error) ?? '') || /\b(SSL|TLS)\b/.test(messageOf(error));

/** Either may be the one that matters: a wrong password, say, beside a rule that wants TLS. */
export function bothFailures(first: unknown, second: unknown): Error {
  const messages = new Set([first, second].map(messageOf).filter((one) => one !== NO_TLS));
  return new Error([...messages].join('; then '), { cause: second });
}
