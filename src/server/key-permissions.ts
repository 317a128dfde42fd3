import type { AuthorizedKey, KeyOption } from '../protocol/keys/authorized-key.ts';
import type { PublicKey } from '../protocol/keys/public-key.ts';
import type { Permissions } from './permissions.ts';

const SWITCHES = new Map<string, keyof Permissions | undefined>([
  ['port-forwarding', 'forwarding'],
  ['agent-forwarding', 'agentForwarding'],
  ['pty', 'pty'],
  ['touch-required', 'requireTouch'],
  ['verify-required', 'requireVerification'],
  // A server of this library offers neither.
  ['x11-forwarding', undefined],
  ['user-rc', undefined],
]);

/** What the options of an authorized_keys line allow (sshd(8)), or nothing if one cannot be honoured. */
export function permissionsOfKey(options: readonly KeyOption[]): Partial<Permissions> | undefined {
  const permissions: Partial<Permissions> = {};
  for (const { name, value } of options) {
    const bare = name.replace(/^no-/, '');
    const field = SWITCHES.get(bare);
    if (name === 'command' && value !== undefined) {
      if (permissions.forceCommand !== undefined) return undefined;
      permissions.forceCommand = value;
    } else if (name === 'restrict')
      Object.assign(permissions, { forwarding: false, agentForwarding: false, pty: false });
    else if (!SWITCHES.has(bare) || value !== undefined) return undefined;
    else if (field) Object.assign(permissions, { [field]: name === bare });
  }
  return permissions;
}

/** The answer of a `publicKey` handler. Every key is compared, in constant time. */
export function judgeByLines(
  lines: readonly AuthorizedKey[],
  key: PublicKey,
): { permissions: Partial<Permissions> } | false {
  const [permissions] = lines
    .filter((line) => line.key.equals(key))
    .flatMap(({ options }) => permissionsOfKey(options) ?? []);
  return permissions ? { permissions } : false;
}
