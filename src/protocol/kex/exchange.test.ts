import { expect, test } from 'vitest';
import { duplexPair, engineClient, RawClient } from '../../../test/support/engine.ts';
import { ProtocolError } from '../errors.ts';

test("a damaged host key is the server's fault, not ours", async () => {
  const [ours, theirs] = duplexPair();
  const publicKey = { algorithms: ['ssh-ed25519'], blob: Buffer.from('damaged') };
  new RawClient(theirs, { role: 'server', hostKeys: [{ publicKey, sign: () => Buffer.of(0) }] });
  const error = await engineClient(ours).catch((error) => error);
  expect(error).toBeInstanceOf(ProtocolError);
  expect(error.message).toContain('the host key cannot be used: damaged key');
});
