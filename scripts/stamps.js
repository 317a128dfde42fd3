// Digests that tell whether node_modules/ and dist/ are up to date.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const INSTALL_STAMP = fromRoot('node_modules/.install-stamp');
export const BUILD_STAMP = fromRoot('dist/.build-stamp');

function filesUnder(path) {
  if (!existsSync(fromRoot(path)) || path.endsWith('.test.ts')) return [];
  if (!statSync(fromRoot(path)).isDirectory()) return [path];
  return readdirSync(fromRoot(path))
    .sort()
    .flatMap((name) => filesUnder(`${path}/${name}`));
}

function digestOf(...paths) {
  const hash = createHash('sha256');
  for (const file of paths.flatMap(filesUnder))
    hash.update(file).update(readFileSync(fromRoot(file)));
  return hash.digest('hex');
}

export const lockDigest = () => digestOf('package-lock.json');
export const sourceDigest = () =>
  digestOf('src', 'panel', 'scripts', 'tsconfig.json', 'package-lock.json');
export const isCurrent = (stamp, digest) =>
  existsSync(stamp) && readFileSync(stamp, 'utf8') === digest;
