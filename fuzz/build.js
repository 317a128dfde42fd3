// Compiles a target, with the source that it imports, into a folder of its own.
import { rmSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';

const ROOT = join(import.meta.dirname, '..');

/** A catch-all would hide a TypeError from the fuzzer, so each reports what it caught. */
const reportCaught = {
  name: 'report-caught',
  transform: (code, file) =>
    file.startsWith(join(ROOT, 'src'))
      ? code.replace(
          /\} catch (?:\((\w+)\) )?\{/g,
          (_, name = 'caught') => `} catch (${name}) { globalThis.onCaught?.(${name});`,
        )
      : code,
};

/** Returns the compiled target's path. */
export async function buildTarget(name, dir) {
  rmSync(dir, { recursive: true, force: true });
  await build({
    input: join(ROOT, 'fuzz/targets', `${name}.js`),
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    plugins: [reportCaught],
    output: { dir, preserveModules: true, preserveModulesRoot: ROOT },
  });
  return join(dir, 'fuzz/targets', `${name}.js`);
}
