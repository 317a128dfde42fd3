import { ProtocolError } from '../errors.ts';
import type { KeyExchange } from '../kex/key-exchange.ts';
import { Msg } from '../messages.ts';

/** Who takes a message, other than DISCONNECT. Throws if it may not come now (RFC 4253 §7.1). */
export function recipientOf(
  type: number,
  kex: KeyExchange,
  isLoggedIn: boolean,
): 'kex' | 'service' | 'nobody' {
  if (kex.takes(type)) {
    // Each exchange costs us far more than the peer, so a stranger gets only one.
    if (kex.isServer && !kex.initial && !isLoggedIn)
      throw new ProtocolError('no second key exchange before login');
    return 'kex';
  }

  const isNoise = type === Msg.Ignore || type === Msg.Debug;
  const isHarmless = isNoise || type === Msg.Unimplemented;
  // In the first exchange, even answering UNIMPLEMENTED would let someone in between move our
  // sequence number (CVE-2023-48795). In later ones the old keys vouch for what the peer says, and
  // Debian 12's AsyncSSH does talk on.
  const isTolerated = kex.initial ? isHarmless && !kex.strict : isHarmless || isLoggedIn;
  if (kex.blocksReceiving && !isTolerated)
    throw new ProtocolError(`message ${type} during key exchange`);
  return isNoise ? 'nobody' : 'service';
}
