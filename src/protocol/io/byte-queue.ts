/** Small writes share a block, so that a peer's one-byte packets cost no object each. */
const MIN_BLOCK_SIZE = 4096;

/** One full packet's data. */
const REUSED_BLOCK_SIZE = 32 * 1024;
/** Shared by the process. Blocks left to the collector cost more than encrypting what they held. */
const spareBlocks: Buffer[] = [];
/** Thousands of channels give theirs back together, and want them again at once. The rest is let go. */
const LASTING_SPARE_BLOCKS = 256;
const TRIM_AFTER_MS = 5000;
let isTrimDue = false;

function keepSpare(block: Buffer): void {
  if (spareBlocks.push(block) <= LASTING_SPARE_BLOCKS || isTrimDue) return;
  isTrimDue = true;
  setTimeout(trimSpares, TRIM_AFTER_MS).unref();
}

function trimSpares(): void {
  isTrimDue = false;
  spareBlocks.splice(LASTING_SPARE_BLOCKS);
}

interface Block {
  buffer: Buffer;
  start: number;
  end: number;
}

/** Bytes that have to wait, copied. */
abstract class BlockQueue {
  length = 0;
  readonly #blocks: Block[] = [];

  push(bytes: Buffer): void {
    this.length += bytes.length;
    const last = this.#blocks.at(-1);
    let copied = last ? bytes.copy(last.buffer, last.end) : 0;
    if (last) last.end += copied;
    while (copied < bytes.length) {
      const rest = bytes.length - copied;
      const buffer = rest < MIN_BLOCK_SIZE ? Buffer.alloc(MIN_BLOCK_SIZE) : this.largeBlock(rest);
      const end = bytes.copy(buffer, 0, copied);
      this.#blocks.push({ buffer, start: 0, end });
      copied += end;
    }
  }

  protected abstract largeBlock(wanted: number): Buffer;

  /** Views of up to `limit` bytes. The blocks that this uses up are added to `spent`. */
  protected take(limit: number, spent?: Buffer[]): Buffer[] {
    const chunks: Buffer[] = [];
    let left = limit;
    for (let block = this.#blocks[0]; block && left > 0; block = this.#blocks[0]) {
      const chunk = block.buffer.subarray(block.start, Math.min(block.end, block.start + left));
      chunks.push(chunk);
      left -= chunk.length;
      block.start += chunk.length;
      this.length -= chunk.length;
      if (block.start < block.end) break;
      this.#blocks.shift();
      spent?.push(block.buffer);
    }
    return chunks;
  }
}

/** Gives its bytes away. A stream can see the whole block of a view, so none holds stale bytes. */
export class ByteQueue extends BlockQueue {
  /** Takes up to `limit` bytes. They are the caller's to keep. */
  shift(limit: number): Buffer[] {
    return this.take(limit);
  }

  protected largeBlock(wanted: number): Buffer {
    return Buffer.allocUnsafeSlow(wanted);
  }
}

/** Only lends its bytes, as the slabs do, and so can use its blocks again. */
export class LendingQueue extends BlockQueue {
  /** Takes up to `limit` bytes. They are gone when `use` returns. */
  lend(limit: number, use: (chunks: Buffer[]) => void): void {
    const spent: Buffer[] = [];
    use(this.take(limit, spent));
    for (const block of spent) if (block.length === REUSED_BLOCK_SIZE) keepSpare(block);
  }

  protected largeBlock(): Buffer {
    return spareBlocks.pop() ?? Buffer.allocUnsafeSlow(REUSED_BLOCK_SIZE);
  }
}
