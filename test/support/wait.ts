import { vi } from 'vitest';

/** Waits for a condition. Unlike `expect.poll`, it also works in hooks. */
export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 5 });
