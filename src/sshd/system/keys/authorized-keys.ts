import { readFile } from 'node:fs/promises';
import { messageOf } from '../../../protocol/errors.ts';
import type { Certificate, ShownKey } from '../../../protocol/keys/certificate.ts';
import { encodedStart, parseKeyLine } from '../../../protocol/keys/key-line.ts';
import { expandTokens } from '../../config/tokens.ts';
import { splitWords } from '../../config/words.ts';
import { accountOf, type SshdContext } from '../../server/context.ts';
import type { LoginResult, SshdHandlers } from '../../server/handlers.ts';
import { fingerprintOf } from '../../server/login/login-log.ts';
import type { Restrictions } from '../../server/restrictions.ts';
import { userPath, userTokens } from '../../server/user-paths.ts';
import { keeperOf } from '../keeper.ts';
import { connectionVariable } from '../login.ts';
import { asKeyLine, asPrincipalLine, firstGrant } from './key-lines.ts';
import { type Line, linesHolding } from './lines.ts';
import { escapeGlob, isGlob } from './patterns.ts';

const END_COMMAND_MS = 1000;

/** Runs a program that only root can change, as `user`. Resolves to its output if it exits 0. */
export function executeAsUser(
  ctx: SshdContext,
  argv: readonly string[],
  user: string,
): Promise<Buffer> {
  const keeper = keeperOf(ctx);
  keeper.allowForTidyingUp(END_COMMAND_MS);
  return keeper.call('execute', { argv, user });
}

/**
 * `AuthorizedKeysFile` and `AuthorizedKeysCommand` with every option of a key, `TrustedUserCAKeys`,
 * and the principals' file and command. A user's files are read with that user's rights.
 */
export const authorizedKeys = {
  async publicKey(ctx, key) {
    const shown = { key, certificate: undefined };
    return (await byKeyFiles(ctx, shown)) || byKeysCommand(ctx, shown);
  },

  /** In sshd's order, so that a user's line for an authority restricts even one that the server trusts. */
  async certificate(ctx, certificate) {
    const shown = { key: certificate.key, certificate };
    return (
      (await byKeyFiles(ctx, shown)) ||
      ((await isTrusted(ctx, certificate)) && (await byPrincipals(ctx, certificate))) ||
      byKeysCommand(ctx, shown)
    );
  },
} satisfies SshdHandlers;

interface Source {
  name: string;
  lines(): Promise<Line[]>;
}

/** One that cannot be read is passed over. */
async function firstOf(
  ctx: SshdContext,
  sources: readonly Source[],
  judge: (line: string) => Restrictions | undefined,
): Promise<LoginResult> {
  for (const { name, lines } of sources) {
    const found = await lines().catch((error) => {
      ctx.signal.throwIfAborted();
      ctx.log('INFO', `Authentication refused: ${messageOf(error)}`);
      return [];
    });
    const grant = await firstGrant(ctx, name, found, judge);
    if (grant) return { restrictions: [grant] };
  }
  return false;
}

/** What each line about this key holds. */
const marksOf = ({ key, certificate }: ShownKey) => [encodedStart(certificate?.authority ?? key)];

async function byKeyFiles(ctx: SshdContext, shown: ShownKey): Promise<LoginResult> {
  const files = await fileSources(ctx, ctx.options.AuthorizedKeysFile, marksOf(shown));
  return firstOf(ctx, files, asKeyLine(ctx, shown));
}

const byKeysCommand = (ctx: SshdContext, shown: ShownKey) =>
  firstOf(
    ctx,
    commandSource(ctx, 'AuthorizedKeysCommand', shown, marksOf(shown)),
    asKeyLine(ctx, shown),
  );

async function byPrincipals(ctx: SshdContext, certificate: Certificate): Promise<LoginResult> {
  const template = ctx.options.AuthorizedPrincipalsFile;
  const { key, principals } = certificate;
  const command = commandSource(
    ctx,
    'AuthorizedPrincipalsCommand',
    { key, certificate },
    principals,
  );
  const files = await fileSources(ctx, template === undefined ? [] : [template], principals);
  const result =
    template !== undefined || command.length > 0
      ? await firstOf(ctx, [...files, ...command], asPrincipalLine(ctx, certificate))
      : principals.includes(accountOf(ctx).name);
  if (!result) ctx.log('INFO', 'Certificate does not contain an authorized principal');
  return result;
}

async function isTrusted(ctx: SshdContext, { authority }: Certificate): Promise<boolean> {
  const path = ctx.options.TrustedUserCAKeys;
  if (path === undefined) return false;
  const lines = async () => linesHolding(await readFile(path), [encodedStart(authority)]);
  const judge = (line: string) => {
    const { key, certificate } = parseKeyLine(line);
    return !certificate && key.equals(authority) ? {} : undefined;
  };
  return (await firstOf(ctx, [{ name: path, lines }], judge)) !== false;
}

async function fileSources(
  ctx: SshdContext,
  templates: readonly string[],
  texts: readonly string[],
): Promise<Source[]> {
  const owner = accountOf(ctx);
  const escaped = { ...owner, name: escapeGlob(owner.name), home: escapeGlob(owner.home) };
  const paths = await Promise.all(
    templates.map((template) =>
      isGlob(template)
        ? keeperOf(ctx).call('findFiles', { path: userPath(template, escaped), owner })
        : userPath(template, owner),
    ),
  );
  const isStrict = ctx.options.StrictModes;
  return paths.flat().map((path) => ({
    name: path,
    lines: () => keeperOf(ctx).call('searchFile', { path, owner, isStrict, texts }),
  }));
}

function commandSource(
  ctx: SshdContext,
  directive: 'AuthorizedKeysCommand' | 'AuthorizedPrincipalsCommand',
  shown: ShownKey,
  texts: readonly string[],
): Source[] {
  const [command, user] = [ctx.options[directive], ctx.options[`${directive}User`]];
  if (command === undefined) return [];
  const lines = async () => {
    // Only the global settings are checked at the start.
    if (user === undefined) throw new Error(`${directive} is set without ${directive}User`);
    const tokens = tokensFor(ctx, shown);
    // Split first, so that no value can become two arguments.
    const [program = '', ...written] = splitWords(command);
    const args = (written.length > 0 ? written : ['%u']).map((arg) => expandTokens(arg, tokens));
    const execute = ctx.handlers.commandExecutor ?? executeAsUser;
    return linesHolding(await execute(ctx, [program, ...args], expandTokens(user, tokens)), texts);
  };
  return [{ name: command, lines }];
}

function tokensFor(ctx: SshdContext, { key, certificate }: ShownKey): Record<string, string> {
  const { type, blob } = certificate ?? key;
  return {
    ...userTokens(accountOf(ctx)),
    C: connectionVariable(ctx),
    D: '',
    t: type,
    k: blob.toString('base64'),
    f: fingerprintOf(ctx, key),
    ...(certificate && {
      T: certificate.authority.type,
      K: certificate.authority.blob.toString('base64'),
      F: fingerprintOf(ctx, certificate.authority),
      i: certificate.id,
      s: String(certificate.serial),
    }),
  };
}
