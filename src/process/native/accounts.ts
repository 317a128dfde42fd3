// The system's accounts, through its name service. Each call may block for as long as a directory takes.
import { cString, koffi, libc, library, once, type Pointer, systemError } from './foreign.ts';

const getpwnam = libc<Pointer>('void *getpwnam(const char *)');
const getspnam = libc<Pointer>('void *getspnam(const char *)');
const getpwuid = libc<Pointer>('void *getpwuid(uint32_t)');
const getgrgid = libc<Pointer>('void *getgrgid(uint32_t)');
const getgrouplist = libc<number>('int getgrouplist(const char *, uint32_t, void *, void *)');
const innetgr = libc<number>('int innetgr(const char *, const char *, const char *, const char *)');
const crypt = library(
  'libcrypt.so.1',
  'libcrypt.so.2',
  null,
)<string | null>('const char *crypt(const char *, const char *)');

/** Linux's NGROUPS_MAX, and the primary group. */
const MAX_GROUPS = 65_537;

const TEXT = 'const char *';
const passwd = once(() =>
  koffi().struct({
    name: TEXT,
    hash: TEXT,
    uid: 'uint32_t',
    gid: 'uint32_t',
    gecos: TEXT,
    home: TEXT,
    shell: TEXT,
  }),
);
const spwd = once(() =>
  koffi().struct({
    name: TEXT,
    hash: TEXT,
    changed: 'long',
    minAge: 'long',
    maxAge: 'long',
    warning: 'long',
    inactive: 'long',
    expires: 'long',
  }),
);

export interface PasswdEntry {
  name: string;
  hash: string;
  uid: number;
  gid: number;
  home: string;
  shell: string;
}

/** shadow(5). Dates and ages are in days, and -1 where they are not set. */
export interface ShadowEntry {
  hash: string;
  changed: number;
  maxAge: number;
  inactive: number;
  expires: number;
}

export function passwdEntry(name: string): PasswdEntry | undefined {
  const entry = getpwnam(cString(name));
  return entry ? koffi().decode(entry, passwd()) : undefined;
}

export function shadowEntry(name: string): ShadowEntry | undefined {
  const entry = getspnam(cString(name));
  return entry ? koffi().decode(entry, spwd()) : undefined;
}

export function groupIdsOf(name: string, primary: number): number[] {
  const [ids, count] = [new Uint32Array(MAX_GROUPS), Int32Array.of(MAX_GROUPS)];
  if (getgrouplist(cString(name), primary, ids, count) < 0) throw systemError('getgrouplist');
  return [...ids.subarray(0, count[0])];
}

/** It is the first field of both kinds of entry. */
const nameIn = (entry: Pointer): string | undefined =>
  entry ? koffi().decode(entry, TEXT) : undefined;

export const userName = (uid: number): string | undefined => nameIn(getpwuid(uid));
export const groupName = (gid: number): string | undefined => nameIn(getgrgid(gid));

export function isInNetgroup(group: string, member: { host?: string; user?: string }): boolean {
  const orAny = (text: string | undefined) => (text === undefined ? null : cString(text));
  return innetgr(cString(group), orAny(member.host), orAny(member.user), null) === 1;
}

/** The hash of `password` by the method and salt of `setting`, or nothing if those are not valid. */
export function hashLike(password: string, setting: string): string | undefined {
  const hash = crypt(cString(password), cString(setting));
  return hash && !hash.startsWith('*') ? hash : undefined;
}
