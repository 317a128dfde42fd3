import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Certificate } from '../protocol/keys/certificate.ts';
import type { PublicKey } from '../protocol/keys/public-key.ts';
import { toBigInt } from '../protocol/wire/reader.ts';
import type { Permissions } from './permissions.ts';

const KNOWN_CRITICAL_OPTIONS = ['force-command', 'source-address', 'verify-required'];
const GRANTS = [
  'permit-port-forwarding',
  'permit-agent-forwarding',
  'permit-pty',
  'no-touch-required',
];

/** Why a certificate cannot log anyone in from this address, whoever they are. */
export function certificateFault(
  certificate: Certificate,
  authorities: readonly PublicKey[],
  from: string,
): string | undefined {
  if (!certificate.isSignedBy(authorities))
    return 'the certificate is not from a trusted authority';
  return faultInTerms(certificate, from);
}

/** Why its own terms keep a user's certificate from being used now, and from this address. */
export function faultInTerms(certificate: Certificate, from: string): string | undefined {
  const { kind, criticalOptions, extensions } = certificate;
  if (kind !== 'user') return 'the certificate is for a host';
  if (!certificate.isValidAt()) return 'the certificate has expired, or is not valid yet';
  // Older servers take an empty list for "everyone". OpenSSH 10.5 does not.
  if (certificate.principals.length === 0) return 'the certificate has no principals';
  if ([...criticalOptions.keys()].some((name) => !KNOWN_CRITICAL_OPTIONS.includes(name))) {
    return 'the certificate has an unknown critical option';
  }
  // A grant with the value "no" must not count as given.
  if (GRANTS.some((name) => extensions.get(name)) || criticalOptions.get('force-command') === '')
    return 'the certificate has a malformed option';
  const sources = criticalOptions.get('source-address');
  if (sources !== undefined && !isAmong(from, sources))
    return 'the certificate is not valid from this address';
  return undefined;
}

/** A certificate grants only what its extensions name. */
export function permissionsOf({ criticalOptions, extensions }: Certificate): Permissions {
  return {
    forwarding: extensions.has('permit-port-forwarding'),
    agentForwarding: extensions.has('permit-agent-forwarding'),
    pty: extensions.has('permit-pty'),
    forceCommand: criticalOptions.get('force-command'),
    requireTouch: !extensions.has('no-touch-required'),
    requireVerification: criticalOptions.has('verify-required'),
  };
}

/** One entry that cannot be read spoils the list, as in sshd. */
function isAmong(from: string, cidrs: string): boolean {
  const networks = cidrs.split(',').map(parseNetwork);
  if (!isIP(from) || networks.includes(undefined)) return false;
  const address = ipaddr.process(from.replace(/%.*/, ''));
  return networks.some(
    (one) => one?.base.kind() === address.kind() && address.match(one.base, one.bits),
  );
}

/** Bits beyond the prefix are refused: 10.1.2.3/8 is likelier a slip than a wish for all of 10/8. */
function parseNetwork(entry: string) {
  const [, text = '', prefix] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(entry) ?? [];
  if (!isIP(text)) return undefined;
  const base = ipaddr.parse(text);
  const bytes = Buffer.from(base.toByteArray());
  const bits = Number(prefix ?? 8 * bytes.length);
  const spare = 8 * bytes.length - bits;
  return spare >= 0 && BigInt.asUintN(spare, toBigInt(bytes)) === 0n ? { base, bits } : undefined;
}
