// asciicast v2: a header, then one `[seconds, code, text]` a line.
import { StringDecoder } from 'node:string_decoder';
import type { Stream } from '../../protocol/channels/flow.ts';
import type { WindowSize } from '../../protocol/channels/session-requests.ts';
import { MAX_CELLS, MAX_HEADER_TEXT } from './limits.ts';

/** What a recording is of. */
export interface Subject {
  username: string;
  address: string;
  upstream: string;
  command: string | undefined;
  keystrokes: boolean;
}

export interface Terminal extends WindowSize {
  term: string;
}

export type Source = Stream | 'input';

/** Players need a size, and a client without a terminal of its own sends zeros. */
const sizeOf = (size: WindowSize | undefined) =>
  [size?.columns || 80, size?.rows || 24].map((cells) => Math.min(cells, MAX_CELLS));

/** Never in the middle of a character, which strict readers of JSON refuse. */
const clip = (text: string | undefined) => text?.slice(0, MAX_HEADER_TEXT).replace(/\p{Cs}$/u, '');

export function headerLine({ command, ...subject }: Subject, terminal?: Terminal): string {
  const [width, height] = sizeOf(terminal);
  const header = {
    version: 2,
    width,
    height,
    timestamp: Math.floor(Date.now() / 1000),
    command: clip(command),
    env: { TERM: clip(terminal?.term) },
    sallyport: subject,
  };
  return `${JSON.stringify(header)}\n`;
}

/** Undefined if the line is not a header of ours. */
export function parseHeader(line: string): Subject | undefined {
  try {
    const { command, sallyport } = JSON.parse(line);
    const { username, address, upstream, keystrokes } = sallyport;
    if ([username, address, upstream, command ?? ''].some((text) => typeof text !== 'string'))
      return undefined;
    return { username, address, upstream, command, keystrokes: keystrokes === true };
  } catch {
    return undefined;
  }
}

/** Turns one session's bytes into lines. What is not UTF-8 becomes U+FFFD, as JSON demands. */
export class EventEncoder {
  readonly #startedAt = performance.now();
  /** One each, since a character that one stream has begun is not ended by another. */
  readonly #decoders = new Map<Source, StringDecoder>();
  readonly #hasTerminal: boolean;

  constructor(hasTerminal: boolean) {
    this.#hasTerminal = hasTerminal;
  }

  data(source: Source, chunks: readonly Buffer[]): string {
    const decoder = this.#decoders.get(source) ?? new StringDecoder();
    this.#decoders.set(source, decoder);
    return this.#text(source, chunks.map((chunk) => decoder.write(chunk)).join(''));
  }

  resize(size: WindowSize): string {
    return this.#line('r', sizeOf(size).join('x'));
  }

  /** Characters that were left unfinished. */
  end(): string {
    return [...this.#decoders].map(([source, rest]) => this.#text(source, rest.end())).join('');
  }

  #text(source: Source, text: string): string {
    if (text === '') return '';
    if (source === 'input') return this.#line('i', text);
    // What a terminal's driver would have done. Without it the lines play as a staircase.
    return this.#line('o', this.#hasTerminal ? text : text.replaceAll('\n', '\r\n'));
  }

  #line(code: 'o' | 'i' | 'r', text: string): string {
    const seconds = Math.round((performance.now() - this.#startedAt) * 1000) / 1e6;
    return `${JSON.stringify([seconds, code, text])}\n`;
  }
}
