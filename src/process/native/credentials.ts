// Whose rights this whole process has, and where its root folder is.
import { checked, cString } from './foreign.ts';

const setresuid = checked('int setresuid(uint32_t, uint32_t, uint32_t)');
const setresgid = checked('int setresgid(uint32_t, uint32_t, uint32_t)');
const setgroups = checked('int setgroups(size_t, void *)');
const chroot = checked('int chroot(const char *)');
const prctl = checked('int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)');
const getrlimit = checked('int getrlimit(int, _Out_ unsigned long *)');
const setrlimit = checked('int setrlimit(int, const unsigned long *)');

const PR_SET_DUMPABLE = 4;
const RLIMIT_NOFILE = 7;
const ROOT = 0;

export interface Credentials {
  uid: number;
  gid: number;
  groups: readonly number[];
}

/**
 * How much of a process becomes the user. `access`: what it may open and bind; the user cannot signal
 * it. `children`: also what it starts, since `exec` drops the saved id; meanwhile the user can signal
 * it, but not trace it. `all`: there is no way back.
 */
export type Extent = 'access' | 'children' | 'all';

export function setGroups(groups: readonly number[]): void {
  setgroups(groups.length, Uint32Array.from(groups));
}

export function becomeRoot(): void {
  setresuid(ROOT, ROOT, ROOT);
  setresgid(ROOT, ROOT, ROOT);
  setGroups([ROOT]);
  hideMemory();
}

/** To be called as root. */
export function become({ uid, gid, groups }: Credentials, extent: Extent): void {
  const ids = (id: number) => [extent === 'access' ? ROOT : id, id, extent === 'all' ? id : ROOT];
  setGroups(groups);
  setresgid(...ids(gid));
  setresuid(...ids(uid));
  hideMemory();
}

export function enterJail(folder: string): void {
  chroot(cString(folder));
  process.chdir('/');
}

/**
 * Else whoever can make this process open files could write to its memory, through /proc. Each change
 * of the effective ids puts the flag back to `fs.suid_dumpable`: see prctl(2).
 */
export function hideMemory(): void {
  prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
}

/** A `struct rlimit` is two words of the machine's size. */
function openFileLimits(): (number | bigint)[] {
  const limits = [0, 0];
  getrlimit(RLIMIT_NOFILE, limits);
  return limits;
}

/** The soft one. */
export const openFileLimit = (): number => Number(openFileLimits()[0]);

export function setOpenFileLimit(soft: number): void {
  setrlimit(RLIMIT_NOFILE, openFileLimits().with(0, soft));
}
