import { createRequire } from 'node:module';

/**
 * The arguments with which Node runs one of our helper processes. The build joins each into one file,
 * since a login waits for it to start. Its threads count against a user's `nproc` limit, so they are few.
 */
export function helperArguments(name: 'keeper' | 'deputy' | 'sftp'): string[] {
  return ['--v8-pool-size=1', createRequire(import.meta.url).resolve(`#dist/sshd/${name}.cjs`)];
}

/** With an arena for each thread, Node would not fit a user's `as` limit of a gigabyte or two. */
export const FRUGAL = { MALLOC_ARENA_MAX: '1', UV_THREADPOOL_SIZE: '2' };

/** The name service and PAM may need ours. Node's own settings could open a debugger, or slow the start. */
export function helperEnvironment(): Record<string, string> {
  // biome-ignore lint/style/noProcessEnv: it is passed on, and decides nothing here
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_'));
  return { ...Object.fromEntries(inherited), ...FRUGAL };
}
