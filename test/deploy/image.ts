// Builds deploy/Dockerfile without a registry, in a Podman store of its own.
import {
  cpSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { INSTALL_STAMP, lockDigest } from '../../scripts/stamps.js';
import { tempDir } from '../support/cleanup.ts';
import { podmanStore } from '../support/podman.ts';
import { output } from '../support/process.ts';
import { fromRoot, read } from './support.ts';

export const IMAGE = 'localhost/sallyport';
/** Podman's own are above what a container of ours may ask for. */
export const LIMITS = ['--ulimit=nofile=4096:4096', '--ulimit=nproc=4096:4096'];

/**
 * Runs the first stage's commands on this machine, among the files that .dockerignore lets through.
 * It is handed our packages and our build, which it keeps only if it has all their sources.
 */
async function runBuildStage(stage, result) {
  const context = tempDir();
  for (const path of read('.dockerignore').match(/(?<=^!).*/gm))
    cpSync(fromRoot(path), join(context, path), { recursive: true });
  symlinkSync(fromRoot('dist'), join(context, 'dist'));
  mkdirSync(join(context, 'node_modules'));
  for (const name of readdirSync(fromRoot('node_modules')).filter((one) => !one.startsWith('.')))
    symlinkSync(fromRoot(`node_modules/${name}`), join(context, 'node_modules', name));
  writeFileSync(INSTALL_STAMP.replace(fromRoot(''), `${context}/`), lockDigest());
  for (const line of stage.match(/(?<=^RUN ).*/gm)) {
    const env = { npm_config_update_notifier: 'false' };
    await output('sh', ['-c', line.replace(' /bundle', ` ${result}/bundle`)], {
      cwd: context,
      env,
    });
  }
}

/** Stands in for Debian's image: a few of this machine's programs, and the libraries that they and Node need. */
async function layOutBase(root) {
  const programs = 'bash hostname id install ln readlink sh sleep touch'
    .split(' ')
    .map((name) => `/bin/${name}`);
  const libraries = (await output('ldd', [...programs, process.execPath])).match(/\/\S+(?= \()/g);
  // Older prebuilt addons ask for it.
  const librt = libraries
    .find((path) => path.endsWith('/libc.so.6'))
    .replace('libc.so.6', 'librt.so.1');
  for (const path of new Set([...programs, ...libraries, librt]))
    cpSync(realpathSync(path), join(root, path));
  for (const folder of ['etc', 'usr/local/bin']) mkdirSync(join(root, folder), { recursive: true });
}

export async function buildImage() {
  const store = podmanStore();
  const { dir, podman } = store;
  const [, buildStage, lastStage] = read('deploy/Dockerfile').split(/^(?=FROM )/m);
  const [base, built] = [tempDir(), tempDir()];
  await Promise.all([runBuildStage(buildStage, built), layOutBase(base)]);
  // Copying it into the image, and from there for each container, would take most of the time.
  renameSync(`${built}/bundle/lib`, `${dir}/lib`);
  await output('tar', ['-C', base, '--mode=a+rX', '-cf', `${dir}/base.tar`, '.']);
  await podman('import', `${dir}/base.tar`, /^FROM (\S+)/.exec(lastStage)[1]);
  writeFileSync(join(base, 'Dockerfile'), lastStage);
  await podman(
    ...['build', '--pull-never', '--network=none', '--layers=false', ...LIMITS],
    ...[`--build-context=build=${built}`, '--tag', IMAGE, base],
  );
  return { ...store, libMount: `${dir}/lib:/opt/sallyport/lib:ro` };
}
