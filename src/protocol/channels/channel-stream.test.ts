import { expect, test } from 'vitest';
import { engineClient, memoryServer } from '../../../test/support/engine.ts';
import { ChannelStream } from './channel-stream.ts';
import { NO_DATA } from './requests.ts';

test('a request whose handler throws is refused, also while output waits for window', async () => {
  let answer;
  const channel = (incoming) =>
    incoming.accept((accepted) => ({
      data() {
        accepted.ask('example@example.com', NO_DATA, (reply) => {
          answer ??= reply.ok;
        });
        return false;
      },
    }));
  const server = await memoryServer({ admit: () => ({ channel }) });
  const { multiplexer } = await engineClient(server.connect());
  const onRequest = () => {
    throw new Error('cut short');
  };
  const opened = await multiplexer.open(
    'session',
    NO_DATA,
    (own) => new ChannelStream(own, { onRequest, closesWhenDone: false }).listener,
  );
  opened.write(Buffer.alloc(1024 * 1024));
  await expect.poll(() => answer).toBe(false);
});
