// Installs Jazzer.js, and finds a way to run it.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const MODULES = join(import.meta.dirname, 'node_modules');
const JAZZER = join(MODULES, '@jazzer.js/core/dist/cli.js');
const LIBRARIES = join(MODULES, '.libraries');
const SYSTEM = join(LIBRARIES, 'x86_64-conda-linux-gnu/sysroot/lib64');
const LOADER = join(SYSTEM, 'ld-linux-x86-64.so.2');

const run = (command, ...args) =>
  execFileSync(command, args, { cwd: import.meta.dirname, stdio: 'inherit' });

/** Its addon is built for glibc 2.38. On an older system Node is started with a newer one. */
function newerLibraries() {
  if (!existsSync(LOADER)) {
    if (process.arch !== 'x64' || spawnSync('micromamba', ['--version']).error)
      throw new Error('Jazzer.js needs glibc 2.38; on x86-64, micromamba can fetch one instead');
    const packages = ['sysroot_linux-64=2.39', 'libstdcxx'];
    run('micromamba', 'create', '-qy', '-p', LIBRARIES, '-c', 'conda-forge', ...packages);
  }
  return [LOADER, '--library-path', `${SYSTEM}:${join(LIBRARIES, 'lib')}`];
}

/** Returns the command that starts it. */
export function installJazzer() {
  if (!existsSync(JAZZER)) run('npm', 'ci', '--ignore-scripts');
  const { stderr } = spawnSync(process.execPath, [JAZZER, '--version']);
  return [...(stderr.includes('GLIBC') ? newerLibraries() : []), process.execPath, JAZZER];
}
