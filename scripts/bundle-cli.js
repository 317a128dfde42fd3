// Joins the command's 700 modules into a few files, since loading them is much of a start.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import { fromRoot } from './stamps.js';

/**
 * What each start of the gateway loads and is plain JavaScript. Node takes long over packages of many
 * files, and over each CommonJS one that a module imports. All others are loaded from node_modules.
 */
const INLINED = [
  ...[
    'hono',
    '@hono',
    'kysely',
    'zod',
    'commander',
    'ipaddr.js',
    'jsonc-parser',
    'otpauth',
    '@noble',
  ],
  ...['prom-client', '@opentelemetry', 'tdigest', 'bintrees'],
  ...['bcrypt-pbkdf', 'tweetnacl'],
];

const isExternal = (id) => !/^[./\0]/.test(id) && !INLINED.includes(id.split('/')[0]);

/** A login to sshd waits for these to start, and Node starts sooner without its loader of ES modules. */
export async function bundleSshdHelpers() {
  for (const name of ['keeper', 'deputy', 'sftp']) {
    await build({
      input: fromRoot(`dist/sshd/system/${name}/main.js`),
      platform: 'node',
      external: isExternal,
      output: { file: fromRoot(`dist/sshd/${name}.cjs`), format: 'cjs', strict: true },
    });
  }
}

export async function bundleCli() {
  const { output } = await build({
    input: [fromRoot('dist/cli/main.js'), fromRoot('dist/cli/sshd.js')],
    platform: 'node',
    external: isExternal,
    // The `main` of jsonc-parser hides its imports from bundlers.
    resolve: { mainFields: ['module', 'main'] },
    output: { dir: fromRoot('dist/cli'), cleanDir: true, keepNames: true },
  });
  const folders = output
    .flatMap(({ moduleIds = [] }) => moduleIds)
    .flatMap((id) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0] ?? []);
  const licences = [...new Set(folders)].sort().map(licenceOf);
  writeFileSync(fromRoot('dist/cli/THIRD-PARTY-LICENSES'), licences.join('\n\n'));
}

function licenceOf(folder) {
  const name = folder.split('node_modules/').at(-1);
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  if (!file) throw new Error(`${name} is inlined, and has no licence file`);
  return `${name}\n\n${readFileSync(join(folder, file), 'utf8')}`;
}
