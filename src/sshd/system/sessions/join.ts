// Joins a session to its process by links, which spare a bulk copy the streams' allocations.
import { Socket } from 'node:net';
import { Duplex, type Readable, type Writable } from 'node:stream';
import type { Channel } from '../../../protocol/channels/channel.ts';
import type { Stream } from '../../../protocol/channels/flow.ts';
import type { Link } from '../../../protocol/io/link.ts';
import type { Session } from '../../../server/api/session.ts';
import type { LaunchedProcess } from '../../server/handlers.ts';
import { linkOf } from '../../server/link-of.ts';

const linkFrom = (readable: Readable): Link =>
  linkOf(readable instanceof Socket ? readable.pause() : Duplex.from({ readable }));

/** Not `Duplex.from`, which would destroy a pass-through at its end, with what it still holds. */
function linkTo(writable: Writable): Link {
  if (writable instanceof Socket) return linkOf(writable.pause());
  writable.on('error', () => {});
  return linkOf(
    new Duplex({
      read() {},
      write: (bytes, _, done) => writable.write(bytes, done),
      final: (done) => writable.end(done),
    }),
  );
}

export interface Joint {
  /** Resolves when all output has been taken, or is no longer wanted. */
  drained: Promise<unknown>;
  /** For after the channel's close. Resolves when input that came in full has been passed on. */
  deliverRest(): Promise<void>;
  close(): void;
}

/** The channel may have closed already. */
export async function join(
  session: Session,
  { stdin, stdout, stderr }: LaunchedProcess,
): Promise<Joint> {
  // What the session has been given to write comes first.
  await new Promise((resolve) => session.write('', resolve));
  const { channel, listener } = session;
  const input = linkTo(stdin);
  const outputs = new Map<Stream, Link>([['data', linkFrom(stdout)]]);
  if (stderr) outputs.set('stderr', linkFrom(stderr));
  // The process gets SIGPIPE. It might otherwise write for ever, and never take its input.
  const closeOutputs = () => {
    for (const link of outputs.values()) link.destroy();
  };

  const { take, isBehind, caughtUp } = feed(channel, input);
  // What has come so far. Each read may let more in.
  for (let early = session.read(); early; early = session.read()) take([early]);
  channel.listener = {
    ...listener,
    data: (chunks, stream) => stream === 'stderr' || take(chunks),
    drain() {
      for (const link of outputs.values()) link.resume();
      listener.drain?.();
    },
    closing() {
      closeOutputs();
      // A terminal has no SIGPIPE, so its hang-up must not wait for its reader.
      if (session.pty) input.destroy();
      // The session would resume the channel, whose pause is what holds the close back.
      // As there, a client that has had our EOF is still owed the exit status.
      return isBehind() ? session.writableFinished : (listener.closing?.() ?? false);
    },
  };
  // The session still tells of the end.
  session.on('end', () => input.end()).resume();
  return {
    drained: Promise.all([...outputs].map(([stream, link]) => drainInto(channel, stream, link))),
    async deliverRest() {
      closeOutputs();
      // Input without an EOF has failed the session.
      if (session.pty || session.errored) return;
      input.end();
      await caughtUp();
    },
    close() {
      closeOutputs();
      input.destroy();
    },
  };
}

/** Takes the client's input. Once the process stops reading, that is dropped. */
function feed(channel: Channel, input: Link) {
  let isOpen = true;
  let wake = () => {};
  const isBehind = () => isOpen && input.backlog > 0;
  const resume = () => {
    wake();
    channel.resume();
  };
  input.start({
    data() {},
    end() {},
    drain: resume,
    close() {
      isOpen = false;
      resume();
    },
  });
  return {
    take(chunks: readonly Buffer[]): boolean {
      if (isOpen) input.write(chunks);
      return !isBehind();
    },
    isBehind,
    caughtUp: () =>
      new Promise<void>((resolve) => {
        wake = resolve;
        if (!isBehind()) resolve();
      }),
  };
}

function drainInto(channel: Channel, stream: Stream, output: Link): Promise<void> {
  return new Promise((resolve) => {
    output.start({
      appetite: () => channel.appetite,
      data: (bytes) => channel.write(bytes, stream) || output.pause(),
      end: resolve,
      drain() {},
      close: () => resolve(),
    });
  });
}
