// Which files a running gateway needs. Paths are relative to the project's root.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fromRoot } from '../stamps.js';

const read = (path) => readFileSync(fromRoot(path), 'utf8');
export const manifest = JSON.parse(read('package.json'));
const lock = JSON.parse(read('package-lock.json')).packages;

const LICENCE = /(^|\/)(licen[cs]e|copying|notice)[^/]*$/i;
const NOT_RUN = [
  /\.([cm]?ts|map|md|markdown|cc?|hh?|S|asm|inc|def|bare)$/,
  /^(tests?|docs?|examples?|benchmarks?|coverage|\.[^/]+)(\/|$)/,
];
const isGlibc = Boolean(process.report.getReport().header.glibcVersionRuntime);
/** npm installs some native packages for both C libraries. */
const OTHER_LIBC = isGlibc ? /\bmusl([-_/]|$)/ : /-gnu(\/|$)/;

const isFile = (path) => statSync(fromRoot(path), { throwIfNoEntry: false })?.isFile();
const filesIn = (folder) =>
  readdirSync(fromRoot(folder), { recursive: true })
    .filter((name) => !name.includes('node_modules/') && isFile(join(folder, name)))
    .sort();
const under = (folder, names) => names.map((name) => join(folder, name));

/**
 * The commands, the panel, and whatever they name. Threads and child processes are started from a
 * path below dist/, so any string that is the path of a module counts, and not imports alone.
 */
export function programFiles() {
  const files = new Set([
    ...under('dist/cli', filesIn('dist/cli')),
    ...under('dist/sshd', filesIn('dist/sshd')).filter((path) => path.endsWith('.cjs')),
  ]);
  for (const file of files) {
    for (const [, name] of read(file).matchAll(/["'`](?:#dist\/)?([\w./-]+\.js)["'`]/g)) {
      const path = join(name.startsWith('.') ? dirname(file) : 'dist', name);
      if (isFile(path)) files.add(path);
    }
  }
  return [...files, ...under('dist/panel', filesIn('dist/panel'))];
}

/** Of `dependencies`, those that `files` load. The build has inlined the others. */
function loadedBy(files, dependencies) {
  // Examples in doc comments have imports too.
  const code = files.map((file) => read(file).replace(/^\s*\* .*/gm, '')).join('\n');
  const specifiers = [...code.matchAll(/(?:from |import |\()["'`]((?:@[\w.-]+\/)?[\w.-]+)["'`/]/g)];
  return Object.keys(dependencies).filter((name) => specifiers.some(([, one]) => one === name));
}

/** Where Node finds `name` from the package at `from`, if it is installed. */
function locate(name, from) {
  const path = join(from, 'node_modules', name);
  if (path in lock) return existsSync(fromRoot(path)) ? path : undefined;
  return from === '.' ? undefined : locate(name, dirname(from));
}

/** The folders of these packages and of all that they depend on. */
function withDependencies(names) {
  const found = new Set();
  function add(name, from, isOptional) {
    if (name.startsWith('@types/') || OTHER_LIBC.test(name)) return;
    const path = locate(name, from);
    if (!path && !isOptional) throw new Error(`${name} is not installed; run npm ci`);
    if (!path || found.has(path)) return;
    found.add(path);
    const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } =
      lock[path];
    for (const inner in dependencies) add(inner, path, false);
    for (const inner in optionalDependencies) add(inner, path, true);
    for (const inner in peerDependencies)
      if (!peerDependenciesMeta?.[inner]?.optional) add(inner, path, false);
  }
  for (const name of names) add(name, '.', false);
  return [...found].sort();
}

export const packageFiles = (program) =>
  withDependencies(loadedBy(program, manifest.dependencies)).flatMap((folder) =>
    under(
      folder,
      filesIn(folder).filter(
        (name) => ![...NOT_RUN, OTHER_LIBC].some((pattern) => pattern.test(name)),
      ),
    ),
  );

/** The licence of every package, also of those that the build has inlined into the commands and the panel. */
export function packageLicences() {
  const panel = under('panel/src', filesIn('panel/src')).filter((path) => !path.includes('.test.'));
  const names = [
    ...Object.keys(manifest.dependencies),
    ...loadedBy(panel, manifest.devDependencies),
  ];
  return withDependencies(names).map((folder) => {
    const { name, version, license } = JSON.parse(read(join(folder, 'package.json')));
    const files = filesIn(folder);
    const texts = under(
      folder,
      files.filter((file) => LICENCE.test(file)),
    ).map(read);
    // Some have theirs at the end of the README. A prebuilt binary has that of the package that loads it.
    const readme = files.find((file) => /^readme/i.test(file));
    const inReadme = readme && /^#+ licen[cs]e.*/ims.exec(read(join(folder, readme)))?.[0];
    return {
      title: `${name} ${version} (${license})`,
      text: texts.join('\n') || inReadme || '',
    };
  });
}
