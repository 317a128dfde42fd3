import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Certificate } from '../protocol/keys/certificate.ts';
import type { PublicKey } from '../protocol/keys/public-key.ts';
import { type Cidr, inCidr, parseCidr } from './cidr.ts';
import { keptAsIPv6 } from './dotted-ipv6.ts';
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
  const networks = cidrs.split(',').map(plainCidr);
  if (!isIP(from) || networks.includes(undefined)) return false;
  const address = ipaddr.process(keptAsIPv6(from.replace(/%.*/, '')));
  return networks.some((network) => network && inCidr(address, network));
}

/** Without a zone, and without a shorthand such as `127.1`. */
function plainCidr(entry: string): Cidr | undefined {
  const [address = ''] = entry.split('/');
  try {
    return isIP(address) && !address.includes('%') ? parseCidr(entry) : undefined;
  } catch {
    return undefined;
  }
}
