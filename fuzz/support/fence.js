// Keeps the code under test inside one folder, whatever faults it has.
import assert from 'node:assert/strict';
import { constants, realpathSync } from 'node:fs';
import fs from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

const FOLLOWING = ['truncate', 'chmod', 'utimes', 'opendir', 'statfs', 'realpath', 'stat'];
const NOT_FOLLOWING = ['lstat', 'readlink', 'unlink', 'mkdir', 'rmdir', 'lutimes'];

/** Nothing if there is no such place, so that the call will fail by itself. */
function realPlace(path, follows) {
  try {
    return follows
      ? realpathSync.native(path)
      : join(realpathSync.native(dirname(path)), basename(path));
  } catch {
    return undefined;
  }
}

/** Makes node:fs/promises throw for a path outside `root`. Returns the files that it opens. */
export function fenceIn(root) {
  const opened = [];
  function check(path, follows) {
    const place = realPlace(path, follows) ?? root;
    assert(`${place}/`.startsWith(`${root}/`), `${place} is outside the folder`);
  }
  function guard(name, before) {
    const original = fs[name];
    fs[name] = async (...args) => {
      before(...args);
      const result = await original(...args);
      if (name === 'open') opened.push(result);
      return result;
    };
  }

  for (const name of FOLLOWING) guard(name, (path) => check(path, true));
  for (const name of NOT_FOLLOWING) guard(name, (path) => check(path, false));
  for (const name of ['rename', 'link'])
    guard(name, (...paths) => paths.map((path) => check(path, false)));
  guard('symlink', (_, path) => check(path, false));
  guard('open', (path, flags) => {
    check(path, false);
    assert(flags & constants.O_NOFOLLOW, 'a link could be followed');
  });
  return opened;
}
