// What a command line and the environment may hold.
import type { Command, Option } from 'commander';
import { readEnvironment } from '../../src/cli/environment.ts';
import { parseSshdArguments } from '../../src/sshd/config/command-line.ts';
import { type Entries, flatten, joined, type Part } from './shapes.ts';

const LETTERS = [...'0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ'];

export function describeCommand(command: Command, path = command.name()): Entries {
  const operands = command.registeredArguments.map((operand, index) => ({
    step: ` <${index}>`,
    shape: [{ kind: 'string' }],
    optional: !operand.required,
    named: true,
  }));
  const parts = [...operands, ...command.options.flatMap(spellingsOf)];
  return joined([
    flatten(path, 'in', [{ kind: 'command', parts }]),
    ...command.commands.map((inner) => describeCommand(inner, `${path} ${inner.name()}`)),
  ]);
}

function spellingsOf(option: Option): Part[] {
  const values = option.argChoices?.map((choice) => JSON.stringify(choice)) ?? ['string'];
  const kinds = option.required ? values : option.optional ? [...values, 'switch'] : ['switch'];
  return [option.long, option.short].filter(Boolean).map((name) => ({
    step: ` ${name}`,
    shape: kinds.map((kind) => ({ kind })),
    optional: !option.mandatory,
    named: true,
  }));
}

export const describeSshdFlags = (): Entries =>
  joined(
    LETTERS.flatMap((letter) => {
      const kind = kindOfSshdFlag(`-${letter}`);
      return kind ? [flatten(`sallyport-sshd -${letter}`, 'in', [{ kind }], true)] : [];
    }),
  );

function kindOfSshdFlag(flag: string): string | undefined {
  try {
    parseSshdArguments([flag]);
    return 'switch';
  } catch ({ message }) {
    if (message.startsWith('unknown option')) return undefined;
    return message.includes('needs a value') ? 'string' : 'switch';
  }
}

/** The variables that the gateway asks for, when those that lead to others are set. */
export async function describeEnvironment(config: string, dataDir: string): Promise<Entries> {
  const set = {
    DATA_DIR: dataDir,
    OAUTH_ISSUER: 'https://issuer.example',
    OAUTH_ID: 'id',
    OAUTH_SECRET: 'secret',
    WEB_PUBLIC_URL: 'https://ssh.example',
    DOCKER_HOST: 'tcp://127.0.0.1:2375',
  };
  const asked = new Set<string>();
  const real = process.env;
  process.env = new Proxy(set, {
    get(values, name: string) {
      if (/\/src\/(cli|config)\//.test(new Error().stack.split('\n')[2])) asked.add(name);
      return values[name];
    },
  });
  try {
    const { containers } = await readEnvironment({ config }).loadConfig();
    containers.engine();
  } finally {
    process.env = real;
  }
  return joined([...asked].map((name) => flatten(`$${name}`, 'in', [{ kind: 'string' }], true)));
}
