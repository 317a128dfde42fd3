import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempDir } from '../../support/cleanup.ts';
import { start } from '../../support/process.ts';
import { SSH } from '../../support/ssh.ts';

const ASKPASS = fileURLToPath(new URL('askpass-code.sh', import.meta.url));

/** A stock `ssh -W` that sends "ping". It waits at the prompt for a code until `answer` is called. */
export function logInWithCode({ port }, { user, password, key, prompts = 1 }, destination) {
  const dir = tempDir();
  const options = [
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    `NumberOfPasswordPrompts=${prompts}`,
    `IdentityFile=${key?.path ?? 'none'}`,
  ].flatMap((option) => ['-o', option]);
  const args = ['-F', 'none', ...options, '-W', destination, '-p', String(port), '-l', user];
  const env = {
    SSH_ASKPASS: ASKPASS,
    SSH_ASKPASS_REQUIRE: 'force',
    TEST_PASSWORD: password,
    TEST_DIR: dir,
  };
  return {
    client: start(SSH, [...args, '127.0.0.1'], { env, input: 'ping' }),
    isAsked: () => existsSync(join(dir, 'asked')),
    answer: (code) => writeFileSync(join(dir, 'code'), `${code}\n`),
  };
}
