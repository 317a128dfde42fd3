export const percentile = (numbers, rank) =>
  numbers.toSorted((a, b) => a - b)[Math.floor((numbers.length * rank) / 100)];

export const median = (numbers) => percentile(numbers, 50);

export const row = (name, figures, digits, target = '') => [
  name,
  ...figures.map((figure) => figure.toFixed(digits)),
  target,
];

/** Prints a Markdown table. */
export function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log(
    [`\n## ${title}\n`, line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'),
  );
}

/** A missed target also fails the run. */
export function verdict(target, isMet) {
  if (!isMet) process.exitCode = 1;
  return `${target}: ${isMet ? 'met' : 'MISSED'}`;
}

/**
 * Measures the servers in turn, again and again, so that drift hits all alike. Returns the median
 * for each, or a list of medians if `measure` gives a list.
 */
export async function interleaved(servers, repeats, measure) {
  const samples = servers.map(() => []);
  for (let repeat = 0; repeat < repeats; repeat++) {
    for (const [index, server] of servers.entries()) samples[index].push(await measure(server));
  }
  return samples.map((runs) =>
    Array.isArray(runs[0])
      ? runs[0].map((_, at) => median(runs.map((run) => run[at])))
      : median(runs),
  );
}
