import type { Link, LinkListener } from '../io/link.ts';
import type { Channel, ChannelListener } from './channel.ts';
import type { Stream } from './flow.ts';

/** Joins a channel to a link, with backpressure and half-close in both directions. */
export function splice(channel: Channel, link: Link): ChannelListener {
  link.start(new ToChannel(channel, link));
  return new ToLink(link);
}

class ToChannel implements LinkListener {
  readonly #channel: Channel;
  readonly #link: Link;

  constructor(channel: Channel, link: Link) {
    this.#channel = channel;
    this.#link = link;
  }

  appetite(): number {
    return this.#channel.appetite;
  }

  data(bytes: Buffer): void {
    if (!this.#channel.write(bytes)) this.#link.pause();
  }

  end(): void {
    this.#channel.end();
  }

  drain(): void {
    this.#channel.resume();
  }

  close(): void {
    this.#channel.close();
  }
}

class ToLink implements ChannelListener {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  data(chunks: readonly Buffer[], stream: Stream): boolean {
    if (stream === 'data') this.#link.write(chunks);
    return this.#link.backlog === 0;
  }

  end(): void {
    this.#link.end();
  }

  drain(): void {
    this.#link.resume();
  }

  close(): void {
    this.#link.destroy();
  }
}
