// Long and heavy checks of a gateway that they start themselves. docs/security.md describes them.
import { parseArgs } from 'node:util';

const USAGE = 'usage: npm run soak -- floods [WORD…] | churn [--minutes N] [WORD…]';

function refuse(reason) {
  console.error(`${reason}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = { minutes: { type: 'string', default: '20' } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
const [part, ...words] = positionals;
const minutes = Number(values.minutes);
if (!(minutes >= 1 && minutes <= 24 * 60)) refuse('--minutes must be from 1 to 1440');

/** The rows whose names have all of the words. */
function choose(rows) {
  const chosen = rows.filter(({ name }) => words.every((word) => name.includes(word)));
  return chosen.length > 0 ? chosen : refuse(`no row has the words: ${words.join(' ')}`);
}

if (part === 'floods') await (await import('./floods/floods.js')).floods(choose);
else if (part === 'churn') await (await import('./churn/churn.js')).churn(choose, minutes);
else refuse('which part?');
process.exit();
