// Judging the lines of authorized_keys and of principals files.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../protocol/errors.ts';
import {
  type KeyOption,
  parseAuthorizedKey,
  readKeyOptions,
} from '../../../protocol/keys/authorized-key.ts';
import type { Certificate, ShownKey } from '../../../protocol/keys/certificate.ts';
import { checkAddressList, matchesHostOrAddress } from '../../config/patterns.ts';
import { accountOf, type SshdContext } from '../../server/context.ts';
import type { Restrictions } from '../../server/restrictions.ts';
import { type KeyTerms, parseKeyTerms } from './key-options.ts';
import type { Line } from './lines.ts';

/** What a line grants. Nothing if it is about someone else. Throws if it is about them, and refuses. */
type Judge = (line: string) => Restrictions | undefined;

/** Parsing takes time that other connections wait for. */
const MAX_LINE_LENGTH = 64 * 1024;

/** The first line that lets the user in decides. `source` names the file in the log. */
export async function firstGrant(
  ctx: SshdContext,
  source: string,
  lines: readonly Line[],
  judge: Judge,
): Promise<Restrictions | undefined> {
  const meant = lines.filter(
    ([, text]) => /^\s*[^\s#]/.test(text) && text.length <= MAX_LINE_LENGTH,
  );
  for (const [number, text] of meant) {
    try {
      const grant = judge(withoutBlanks(number === 1 ? text.replace(/^\uFEFF/, '') : text));
      if (grant) return grant;
    } catch (error) {
      ctx.log('INFO', `${source}:${number}: ${messageOf(error)}`);
    }
    // A user can fill a file with lines that are slow to judge.
    await nextTurn();
    ctx.signal.throwIfAborted();
  }
  return undefined;
}

function termsNow(ctx: SshdContext, options: readonly KeyOption[]): KeyTerms {
  const terms = parseKeyTerms(options);
  const { remoteHost, remoteAddress } = ctx;
  if (Date.now() > (terms.expiresAt ?? Infinity)) throw new Error('the entry has expired');
  if (terms.principals && !terms.isAuthority) throw new Error('principals needs cert-authority');
  if (
    terms.from !== undefined &&
    !matchesHostOrAddress(remoteHost, remoteAddress.host, terms.from)
  ) {
    // A malformed list matches nothing, not even an address that it has.
    checkAddressList(terms.from);
    const from = `host=${remoteHost}, ip=${remoteAddress.host}, required=${terms.from}`;
    throw new Error(
      `Authentication tried for ${accountOf(ctx).name} with correct key but not from a permitted host (${from}).`,
    );
  }
  return terms;
}

export const asKeyLine =
  (ctx: SshdContext, { key, certificate }: ShownKey): Judge =>
  (line) => {
    const listed = parseAuthorizedKey(line);
    if (!listed.key.equals(certificate?.authority ?? key)) return undefined;
    const { isAuthority, principals, restrictions } = termsNow(ctx, listed.options);
    if (isAuthority !== (certificate !== undefined)) return undefined;
    const wanted = principals ?? [accountOf(ctx).name];
    if (certificate && !wanted.some((name) => certificate.principals.includes(name)))
      throw new Error('Certificate invalid: name is not a listed principal');
    return restrictions;
  };

export const asPrincipalLine =
  (ctx: SshdContext, certificate: Certificate): Judge =>
  (written) => {
    const line = withoutComment(written);
    const hasOptions = /[ \t]/.test(line);
    const { options, rest } = hasOptions ? readKeyOptions(line) : { options: [], rest: line };
    if (hasOptions && !isBlank(line.at(-rest.length - 1))) return undefined;
    if (rest === '' || !certificate.principals.includes(rest)) return undefined;
    const terms = termsNow(ctx, options);
    if (terms.isAuthority) throw new Error('cert-authority is not for a principal');
    return terms.restrictions;
  };

function withoutComment(line: string): string {
  const [kept = ''] = line.split('#', 1);
  return withoutBlanks(kept);
}

const isBlank = (char: string | undefined) => char === ' ' || char === '\t';

/** Not `trim`, which would make one principal of two that differ by a space of another kind. */
function withoutBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text[start])) start++;
  while (end > start && (isBlank(text[end - 1]) || text[end - 1] === '\r')) end--;
  return text.slice(start, end);
}
