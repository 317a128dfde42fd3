import { afterEach, expect, test, vi } from 'vitest';
import { rationed } from './rationed-log.ts';

afterEach(() => vi.useRealTimers());

test('a flood of lines is cut short, counted, and forgotten after a while', () => {
  vi.useFakeTimers();
  const target = { info: vi.fn(), warn: vi.fn() };
  const log = rationed(target);
  for (let count = 0; count < 5000; count++) log.info({}, 'login failed');
  vi.runAllTimers();
  log.info({}, 'login failed');
  expect(target.info).toHaveBeenCalledTimes(201);
  expect(target.warn.mock.calls).toEqual([
    [{ lines: 4800, about: 'login failed' }, expect.stringContaining('left out')],
  ]);
});

test('a flood of one message hides no other, and long lines use the ration up sooner', () => {
  vi.useFakeTimers();
  const target = { warn: vi.fn(), error: vi.fn() };
  const log = rationed(target);
  for (let count = 0; count < 5000; count++) log.warn({ offer: 'x'.repeat(2400) }, 'no algorithm');
  log.error({}, 'a fault');
  expect([target.warn.mock.calls.length, target.error.mock.calls.length]).toEqual([20, 1]);
});
