// The hosts that an account's menu offers.
import { z } from 'zod';
import { parsePublicKey } from '../../protocol/keys/key-line.ts';
import { endpointOf } from '../../proxy/menu/remote.ts';
import { duration } from '../routes/duration.ts';
import { checkedText, flag, oneOf, section, storableText } from '../schema-parts.ts';

export const MAX_HOSTS = 4096;
const MAX_NAMES = 16;

const filled = storableText(255).min(1, 'must not be empty');
const pin = checkedText(16_384, parsePublicKey);

export const menuHost = section({
  address: checkedText(300, (address) => endpointOf({ address })),
  names: z
    .array(filled, 'must be a list')
    .max(MAX_NAMES, `must not have over ${MAX_NAMES} entries`)
    .optional(),
  description: storableText(1024).optional(),
  username: filled.optional(),
  hostKey: z
    .union(
      [pin, z.array(pin).min(1).max(MAX_NAMES)],
      'must be a public key line, or a list of them',
    )
    .optional(),
  forwardAgent: flag.optional(),
});

export const menuTarget = section({
  type: z.literal('menu'),
  hosts: z
    .array(menuHost, 'must be a list')
    .max(MAX_HOSTS, `must not have over ${MAX_HOSTS} entries`),
  /** For hosts that do not say. */
  forwardAgent: flag.optional(),
  timeout: duration.optional(),
  forbid: z
    .array(oneOf(['shell', 'exec', 'subsystem', 'local_forward']), 'must be a list')
    .optional(),
});

export type MenuTarget = z.output<typeof menuTarget>;
