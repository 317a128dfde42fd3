import { expect, onTestFinished, test, vi } from 'vitest';
import { alone } from '../peers/alone.ts';
import { Secret } from '../secret.ts';
import { SecondFactor } from './second-factor.ts';

test('the lock that a wrong clock has caused ends when the clock is set back', async () => {
  const now = vi.spyOn(Date, 'now').mockReturnValue(86_400_000);
  onTestFinished(() => now.mockRestore());
  const factor = new SecondFactor({ claimTotpStep: async () => true }, alone());
  // RFC 6238, appendix B.
  const check = () => factor.check('ana', new Secret('GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ'), '287082');
  for (let count = 0; count < 10; count++) await check();
  await expect(check()).rejects.toThrow('Too many wrong codes');
  now.mockReturnValue(59_000);
  expect(await check()).toBeUndefined();
});
