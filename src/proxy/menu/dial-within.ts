import { ChannelOpenError } from '../../protocol/errors.ts';
import type { Link } from '../../protocol/io/link.ts';
import { OpenFailure } from '../../protocol/messages.ts';
import { withinTime } from '../../protocol/scheduling/giving-up.ts';

const late = () => new ChannelOpenError(OpenFailure.ConnectFailed, 'connection timed out');

/** Gives up on a dial after `timeout`, and closes a link that comes too late. */
export function dialWithin(
  timeout: number,
  signal: AbortSignal,
  dial: (signal: AbortSignal) => Promise<Link>,
): Promise<Link> {
  return withinTime({ ms: timeout || Infinity, signal, late }, async (giveUp) => {
    const link = await dial(giveUp);
    if (giveUp.aborted) link.destroy();
    else giveUp.addEventListener('abort', () => link.destroy());
    return link;
  });
}
