import { once } from 'node:events';
import { expect, test, vi } from 'vitest';
import { echoServer } from '../../test/support/net.ts';
import { socketMaker } from './postgres-socket.ts';

const { port } = await echoServer();
const failure = (code) => Object.assign(new Error(code), { code });

function dialler() {
  const find = vi.fn().mockResolvedValueOnce([{ address: '127.0.0.1', family: 4 }]);
  const makeSocket = socketMaker(find);
  async function dial() {
    const socket = makeSocket().connect(port, 'db.example');
    await once(socket, 'connect');
    socket.destroy();
  }
  return { find, dial };
}

test('while the resolver hangs, connections share one look-up and go by the last answer', async () => {
  const { find, dial } = dialler();
  await dial();
  find.mockReturnValue(new Promise(() => {}));
  await Promise.all([dial(), dial(), dial()]);
  expect(find).toHaveBeenCalledTimes(2);
});

test('the last answer outlasts a resolver that fails, but not a name that is gone', async () => {
  const { find, dial } = dialler();
  await dial();
  find.mockRejectedValue(failure('EAI_AGAIN'));
  await dial();
  find.mockRejectedValue(failure('ENOTFOUND'));
  await expect(dial()).rejects.toThrow('ENOTFOUND');
});
