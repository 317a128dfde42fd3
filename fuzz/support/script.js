// An input as a list of messages. They are joined by a marker, since mutations would spoil lengths.
const MARKER = Buffer.of(0xfe, 0xed);

export const SCRIPT_WORDS = [MARKER, Buffer.concat([MARKER, MARKER])];

/** `mode` is a byte whose bits a target gives meanings to. A message is a `Writer`, bytes or text. */
export const script = (mode, ...messages) =>
  Buffer.concat([
    Buffer.of(mode),
    ...messages.flatMap((one) => [MARKER, Buffer.from(one.build?.() ?? one)]).slice(1),
  ]);

export function readScript(input) {
  const messages = [];
  for (let at = 1; at < input.length; ) {
    const found = input.indexOf(MARKER, at);
    const end = found < 0 ? input.length : found;
    messages.push(input.subarray(at, end));
    at = end + MARKER.length;
  }
  return { mode: input[0] ?? 0, messages };
}

/** Names as they stand on the wire, for a dictionary. */
export const wireWords = (...names) =>
  names.map((name) => Buffer.concat([Buffer.of(0, 0, 0, name.length), Buffer.from(name)]));
