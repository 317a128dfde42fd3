import { ProtocolError } from '../errors.ts';
import { isAuthMessage, isKnownMessage, Msg, needsLogin } from '../messages.ts';
import type { Transport } from '../transport/transport.ts';

/** What either role does with a message that has no place in authentication as it stands. */
export function refuseBeforeLogin(type: number, transport: Transport): void {
  if (needsLogin(type) || (isAuthMessage(type) && isKnownMessage(type)))
    throw new ProtocolError(`message ${type} before authentication`);
  if (type !== Msg.Unimplemented) transport.unimplemented();
}
