// What a container's volume, or a command that was run as another user, leaves the gateway with.
import { chmodSync, chownSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup.ts';
import { SALLYPORT, sallyport } from '../support/gateway.ts';
import { run } from '../support/process.ts';

const OTHER = 65534;
const CAUSE = `it belongs to user ${OTHER}, and this is user 0`;

/** Without its capabilities root is a user like any other, who can still read the checkout. */
async function failureOf(command, dir) {
  const words = ['--bounding-set=-all', '--inh-caps=-all', process.execPath, SALLYPORT];
  const { code, stderr } = await run('setpriv', [...words, ...command, '--data-dir', dir], {
    cwd: tempDir(),
  });
  expect(code).toBe(1);
  return stderr;
}

describe.skipIf(process.getuid() !== 0)('the start and check name the owner', () => {
  test.each(['init', 'check'])("of another's data folder: %s", async (command) => {
    const dir = tempDir();
    chmodSync(dir, 0o755);
    chownSync(dir, OTHER, OTHER);
    expect(await failureOf([command], dir)).toContain(`the folder ${dir}: ${CAUSE}`);
  });

  test("of another's database", async () => {
    const dir = tempDir();
    await sallyport(['user', 'list', '--data-dir', dir], { cwd: dir });
    chownSync(join(dir, 'sallyport.db'), OTHER, OTHER);
    for (const command of [['user', 'list'], ['check']])
      expect(await failureOf(command, dir)).toContain(`sallyport.db: ${CAUSE}`);
  });
});
