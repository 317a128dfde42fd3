import type { Command, Option } from 'commander';

const DEFAULT_COMMAND = 'serve';
const PROGRAM_FLAGS = ['-h', '--help', '-V', '--version'];

/** sshmuxd takes its config file as its only argument. */
const CONFIG_FILE = /\.(jsonc?|ya?ml)$/i;

const TAKES_CONFIG_FILE = ['serve', 'check'];

/** Go's `-unsafe=true` and `-unsafe=false`, in the spellings of its strconv.ParseBool. */
const SWITCH_ON = /^[^=]+(=(1|t|T|true|True|TRUE))?$/;
const SWITCH_OFF = /^[^=]+=(0|f|F|false|False|FALSE)$/;

const optionsOf = (command: Command): Option[] => [
  ...command.options,
  ...command.commands.flatMap(optionsOf),
];

/**
 * Puts a command line into the form that commander takes: commands first, then flags with two
 * dashes, where Go programs take `-config`. A flag's value is left alone, whatever it looks like.
 */
export function normalizeArguments(program: Command, args: readonly string[]): string[] {
  const options = optionsOf(program);
  const words: string[] = [];
  const flags: string[] = [];
  const switches = new Set<string>();
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (arg === '--') {
      flags.push(arg, ...rest.splice(0));
    } else if (/^-[A-Z]=/.test(arg)) {
      flags.push(arg.slice(0, 2), arg.slice(3));
    } else if (arg.startsWith('-')) {
      const [, name, assigned] = /^--?([a-z][\w-]+)(=)?/.exec(arg) ?? [];
      const option = options.find(({ long, short }) => long === `--${name}` || short === arg);
      if (name && option?.isBoolean() && name !== 'version') {
        if (SWITCH_ON.test(arg)) switches.add(`--${name}`);
        else if (SWITCH_OFF.test(arg)) switches.delete(`--${name}`);
        else throw new Error(`--${name} takes no value but true or false`);
        continue;
      }
      const lacksDash = name && (option || name === 'help') && !arg.startsWith('--');
      flags.push(lacksDash ? `-${arg}` : arg);
      // After an unknown flag there is no telling a value from a command.
      if (!option) flags.push(...rest.splice(0));
      else if (option.required && !assigned) flags.push(...rest.splice(0, 1));
    } else {
      words.push(arg);
    }
  }
  const takesFile =
    words.length === 1 || (words.length === 2 && TAKES_CONFIG_FILE.includes(words[0] ?? ''));
  if (takesFile && CONFIG_FILE.test(words.at(-1) ?? ''))
    flags.unshift('--config', ...words.splice(-1));
  // Not commander's own default command, which would take a mistyped one for its argument.
  if (words.length === 0 && !PROGRAM_FLAGS.includes(flags[0] ?? '')) words.push(DEFAULT_COMMAND);
  return [...words, ...switches, ...flags];
}
