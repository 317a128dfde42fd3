import type { Stream } from '../../../protocol/channels/flow.ts';
import type { IncomingRequest } from '../../../protocol/channels/requests.ts';
import { isStart } from '../../../protocol/channels/session-requests.ts';
import { SessionRequests } from '../../../server/api/session-setup.ts';

/** Keeps back the success of a session's start until `reply` is called, or output needs it to go first. */
export class LateReplyRequests extends SessionRequests {
  #granted: IncomingRequest | undefined;

  override onRequest(request: IncomingRequest): void {
    if (!isStart(request.name)) return super.onRequest(request);
    const reply = (ok: boolean) => {
      if (ok) this.#granted = request;
      else request.reply(false);
    };
    super.onRequest({ ...request, reply });
  }

  override onOutput(bytes: Buffer, stream: Stream): Promise<unknown> | undefined {
    this.reply();
    return super.onOutput(bytes, stream);
  }

  /** Only the first call counts. */
  readonly reply = (): void => this.#granted?.reply(true);
}
