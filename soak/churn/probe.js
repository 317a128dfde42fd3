// Preloaded into a server under test. Whoever connects to its socket is told what it holds.
import { createHook } from 'node:async_hooks';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { isMainThread } from 'node:worker_threads';

const folder = new URL(import.meta.url).searchParams.get('folder');

/** Node's own list leaves out the timers that do not keep the process alive, as most of ours do not. */
const timers = new Set();
const init = (_id, type, _trigger, timer) => type === 'Timeout' && timers.add(timer);

function forgetEndedTimers() {
  for (const timer of timers) if (timer._destroyed) timers.delete(timer);
}

async function figures() {
  forgetEndedTimers();
  // Twice, for what finalizers let go of.
  globalThis.gc();
  await nextTurn();
  globalThis.gc();
  const spaces = getHeapSpaceStatistics().filter((space) => !space.space_name.includes('code'));
  const { rss, external } = process.memoryUsage();
  return {
    heap: spaces.reduce((total, space) => total + space.space_used_size, 0) / 1024,
    buffers: external / 1024,
    rss: rss / 1024,
    descriptors: readdirSync('/proc/self/fd').length,
    timers: timers.size,
    handles: process.getActiveResourcesInfo().filter((type) => type !== 'Timeout').length,
  };
}

// Other threads get the preload too. What they hold shows in RSS.
if (isMainThread) {
  // What the compilers keep about the code would grow for an hour, and look like a leak.
  setFlagsFromString('--no-opt --no-maglev --no-lazy-feedback-allocation --no-flush-bytecode');
  createHook({ init }).enable();
  setInterval(forgetEndedTimers, 100).unref();
  createServer(async (socket) => socket.end(JSON.stringify(await figures())))
    .listen(`${folder}/${process.pid}`)
    .unref();
}
