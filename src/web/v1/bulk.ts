import { z } from 'zod';
import type { Outcome } from '../../gateway/accounts/editor.ts';
import { accountInput, username } from '../../gateway/accounts/fields.ts';
import { NotFound } from '../../gateway/accounts/invalid-input.ts';
import { prepareTarget } from '../../gateway/accounts/target.ts';
import type { Actor } from '../../gateway/audit/entry.ts';
import type { Gateway } from '../../gateway/gateway.ts';
import { route } from './route.ts';
import { days } from './users.ts';

const MAX_NAMES = 10_000;
const usernames = z
  .array(username, 'must be a list')
  .min(1, 'must not be empty')
  .max(MAX_NAMES, `must not have over ${MAX_NAMES} entries`);

export const bulkAction = z.discriminatedUnion(
  'action',
  [
    z.strictObject({
      action: z.enum(['enable', 'disable', 'delete', 'reset_usage', 'disconnect']),
      usernames,
    }),
    z.strictObject({ action: z.literal('renew'), usernames, days }),
    // No credentials: one that several accounts share is a mistake.
    z.strictObject({
      action: z.literal('update'),
      usernames,
      fields: accountInput.omit({
        username: true,
        password: true,
        public_keys: true,
        totp_secret: true,
      }),
    }),
  ],
  'must be one of: enable, disable, delete, reset_usage, disconnect, renew, update',
);

export const bulkResult = z.object({
  changed: z.number(),
  unreachable_nodes: z
    .array(z.string())
    .optional()
    .describe(
      'After `disconnect`, the nodes that did not answer, if any. They may still hold some.',
    ),
});

const updated = (outcomes: Outcome[]) => ({
  changed: outcomes.filter((outcome) => outcome === 'updated').length,
});

function assertAllExist({ directory }: Gateway, names: readonly string[]): void {
  const unknown = names.find((name) => !directory.get(name));
  if (unknown !== undefined)
    throw new NotFound(['username'], `${JSON.stringify(unknown)} does not exist`);
}

async function perform(
  gateway: Gateway,
  request: z.output<typeof bulkAction>,
  by: Actor,
): Promise<z.output<typeof bulkResult>> {
  const { editor } = gateway;
  const names = request.usernames;
  switch (request.action) {
    case 'enable':
    case 'disable':
      return updated(
        await editor.change(names, by, () => ({ disabled: request.action === 'disable' })),
      );
    case 'update':
      await prepareTarget(request.fields.target);
      return updated(await editor.change(names, by, () => request.fields));
    case 'renew':
      return updated(await editor.renew(names, request.days, by));
    case 'reset_usage':
      await gateway.everywhere.save('usage');
      return updated(await editor.resetUsage(names, by));
    case 'delete':
      await gateway.directory.sync();
      assertAllExist(gateway, names);
      return { changed: await editor.deleteAll(names, by) };
    case 'disconnect': {
      assertAllExist(gateway, names);
      const { accounts, silentNodes } = await gateway.everywhere.connections.endAllOf(names, by);
      return {
        changed: accounts,
        ...(silentNodes.length > 0 && { unreachable_nodes: silentNodes }),
      };
    }
  }
}

export const bulkRoute = route(
  {
    method: 'POST',
    path: '/users/bulk',
    id: 'changeUsers',
    summary: 'Do one thing to many accounts: to all of them, or to none',
    body: bulkAction,
    response: bulkResult,
  },
  ({ gateway, body, by }) => perform(gateway, body, by),
);
