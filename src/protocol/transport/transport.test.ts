import { expect, test } from 'vitest';
import { duplexPair, serverSettings } from '../../../test/support/engine.ts';
import { StreamLink } from '../io/stream-link.ts';
import { flush } from '../io/write-batch.ts';
import { Msg } from '../messages.ts';
import { message } from '../wire/writer.ts';
import { PacketWriter } from './packet-writer.ts';
import { Transport } from './transport.ts';

test("a stranger's parting words are heard although others have the turn", async () => {
  const [ours, theirs] = duplexPair();
  const awaitTurn = () => new Promise(() => {});
  const options = { ...(await serverSettings()), role: 'server', awaitTurn };
  const closed = new Promise((resolve) => new Transport(new StreamLink(ours), options, resolve));
  theirs.write('SSH-2.0-Raw\r\n');
  const writer = new PacketWriter({ write: (chunks) => theirs.end(Buffer.concat(chunks)) });
  writer.write(message(Msg.Disconnect).uint32(14).string('no more keys').string('').build());
  flush();
  expect(await closed).toMatchObject({ code: 14, message: 'no more keys' });
});
