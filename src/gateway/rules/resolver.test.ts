import { expect, onTestFinished, test, vi } from 'vitest';
import { createResolver } from './resolver.ts';

const failing = (code) => () => Promise.reject(Object.assign(new Error(code), { code }));
const never = () => new Promise(() => {});

function resolverWith({
  resolve4 = failing('ENOTFOUND'),
  resolve6 = failing('ENODATA'),
  system = vi.fn(async () => ['10.9.9.9']),
}) {
  const hostsFile = () =>
    '::1 localhost\n127.0.0.1\tLocalhost  pinned.example # a comment.example\r\n';
  const resolver = createResolver({ hostsFile, dns: () => ({ resolve4, resolve6 }), system });
  return {
    resolve: (name, account = 'ana') => resolver(name, account, new AbortController().signal),
    system,
  };
}

test('the hosts file comes first, and IPv4 before IPv6', async () => {
  const { resolve } = resolverWith({
    resolve4: async () => ['192.0.2.1', '192.0.2.2'],
    resolve6: async () => ['2001:db8::1'],
  });
  expect(await resolve('localhost')).toEqual(['127.0.0.1', '::1']);
  expect(await resolve('pinned.example')).toEqual(['127.0.0.1']);
  expect(await resolve('comment.example')).toEqual(['192.0.2.1', '2001:db8::1', '192.0.2.2']);
});

test('one family does not wait for the other to time out', async () => {
  const { resolve } = resolverWith({ resolve4: async () => ['192.0.2.1'], resolve6: never });
  expect(await resolve('www.example')).toEqual(['192.0.2.1']);
});

test('the system is asked for short and unknown names, but not when DNS fails', async () => {
  expect(await resolverWith({ resolve4: never }).resolve('db')).toEqual(['10.9.9.9']);
  expect(await resolverWith({}).resolve('db.svc')).toEqual(['10.9.9.9']);
  const { resolve, system } = resolverWith({ resolve4: failing('ETIMEOUT') });
  await expect(resolve('slow.example')).rejects.toThrow('ETIMEOUT');
  expect(system).not.toHaveBeenCalled();
});

test('look-ups that hang are bounded, and hold up no other account', async () => {
  const resolve4 = vi.fn((name) =>
    name === 'www.example' ? Promise.resolve(['192.0.2.1']) : never(),
  );
  const { resolve, system } = resolverWith({ resolve4, system: vi.fn(never) });
  for (let index = 0; index < 2000; index++)
    void resolve(index % 2 ? `hang${index}.example` : `hang${index}`, 'flood');
  expect(await resolve('www.example')).toEqual(['192.0.2.1']);
  expect([resolve4.mock.calls.length, system.mock.calls.length]).toEqual([32 + 1, 1]);
});

test('a look-up behind others that hang fails in its own time, and never runs', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const slow = () => new Promise((done) => setTimeout(done, 60_000, ['10.9.9.9']));
  const { resolve, system } = resolverWith({ system: vi.fn(slow) });
  const codes = [];
  for (const name of ['first', 'second']) resolve(name).catch(({ code }) => codes.push(code));
  await vi.advanceTimersByTimeAsync(20_000);
  expect(codes).toEqual(['ETIMEOUT', 'ETIMEOUT']);
  await vi.runAllTimersAsync();
  expect(system).toHaveBeenCalledTimes(1);
});
