// utmp(5) and lastlog, which `who`, `last` and `lastb` read. A file that is missing is not made.
import { closeSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { libc, type Pointer } from './foreign.ts';

const setutxent = libc<void>('void setutxent()');
const endutxent = libc<void>('void endutxent()');
const pututxline = libc<Pointer>('void *pututxline(void *)');
const updwtmpx = libc<void>('void updwtmpx(const char *, void *)');
const inetPton = libc<number>('int inet_pton(int, const char *, void *)');

const [AF_INET, AF_INET6] = [2, 10];
const OPEN_TO_OTHERS = 0o007;
const [WTMP, BTMP, LASTLOG] = ['/var/log/wtmp', '/var/log/btmp', '/var/log/lastlog'];
const Kind = { Attempt: 6, Login: 7, Logout: 8 };
/** glibc's structures have 32-bit times, also on most 64-bit machines, which share them with a forerunner. */
const TIME_SIZE = ['arm64', 'loong64', 's390x'].includes(process.arch) ? 8 : 4;
const [LINE_SIZE, NAME_SIZE, HOST_SIZE] = [32, 32, 256];
const At = {
  pid: 4,
  line: 8,
  id: 40,
  user: 44,
  host: 76,
  time: 336 + TIME_SIZE,
  address: 336 + 3 * TIME_SIZE,
};
const UTMP_SIZE = TIME_SIZE === 4 ? 384 : 400;
const LASTLOG_SIZE = TIME_SIZE + LINE_SIZE + HOST_SIZE;

export interface LoginRecord {
  user: string;
  pid: number;
  /** Such as `pts/3`. */
  line: string;
  host: string;
}

const now = () => Math.floor(Date.now() / 1000);

function entryOf(kind: number, { user, pid, line, host }: LoginRecord): Buffer {
  const entry = Buffer.alloc(UTMP_SIZE);
  entry.writeInt16LE(kind);
  entry.writeInt32LE(pid, At.pid);
  entry.write(line, At.line, LINE_SIZE);
  entry.write(line.slice(-4), At.id, 4);
  entry.write(user, At.user, NAME_SIZE);
  entry.write(host, At.host, HOST_SIZE);
  entry.writeUInt32LE(now(), At.time);
  // A name leaves it empty.
  inetPton(host.includes(':') ? AF_INET6 : AF_INET, host, entry.subarray(At.address));
  return entry;
}

function record(entry: Buffer): void {
  setutxent();
  pututxline(entry);
  endutxent();
  updwtmpx(WTMP, entry);
}

function withLastlog(flags: string, use: (descriptor: number) => void): void {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(LASTLOG, flags);
    use(descriptor);
  } catch {
    // Many systems no longer keep it.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function recordLogin(login: LoginRecord, uid: number): void {
  record(entryOf(Kind.Login, login));
  const entry = Buffer.alloc(LASTLOG_SIZE);
  entry.writeUInt32LE(now());
  entry.write(login.line, TIME_SIZE, LINE_SIZE);
  entry.write(login.host, TIME_SIZE + LINE_SIZE, HOST_SIZE);
  withLastlog('r+', (file) => writeSync(file, entry, 0, LASTLOG_SIZE, uid * LASTLOG_SIZE));
}

export function recordLogout(login: LoginRecord): void {
  record(entryOf(Kind.Logout, { ...login, user: '', host: '' }));
}

function isPrivate(path: string): boolean {
  try {
    return (statSync(path).mode & OPEN_TO_OTHERS) === 0;
  } catch {
    return false;
  }
}

/** Not where all can read it, since people type their passwords as their names. */
export function recordFailure(user: string, host: string): void {
  if (!isPrivate(BTMP)) return;
  updwtmpx(BTMP, entryOf(Kind.Attempt, { user, host, pid: process.pid, line: 'ssh:notty' }));
}

export function lastLogin(uid: number): { at: number; host: string } | undefined {
  const entry = Buffer.alloc(LASTLOG_SIZE);
  withLastlog('r', (file) => readSync(file, entry, 0, LASTLOG_SIZE, uid * LASTLOG_SIZE));
  const [host = ''] = entry.toString('utf8', TIME_SIZE + LINE_SIZE).split('\0');
  return entry.readUInt32LE() > 0 ? { at: 1000 * entry.readUInt32LE(), host } : undefined;
}
