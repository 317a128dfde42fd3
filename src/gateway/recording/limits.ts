const KiB = 1024;
const MiB = 1024 * KiB;

/** Events gather this long, so that typing is not a write for each key. A crash loses as much. */
export const GATHER_MS = 20;

/** A write that is worth making at once. */
export const BATCH_BYTES = 64 * KiB;

/** A session with this much unwritten gets no more window. It rides out a disk's usual pauses. */
export const SESSION_HOLD_BYTES = 256 * KiB;

/** With this much unwritten in all, every session waits for its own last write. */
export const TOTAL_HOLD_BYTES = 16 * MiB;

/**
 * Past these a recording fails. They are for what no window holds back: resizes, and the one
 * read that each session has in hand, which JSON can make six times as long.
 */
export const MAX_SESSION_BACKLOG = 4 * MiB;
export const MAX_TOTAL_BACKLOG = 128 * MiB;

/** Each has a descriptor in the archive's process. */
export const MAX_RUNNING = 8192;

/** Each takes about 300 bytes of the archive's memory. */
export const MAX_RECORDINGS = 500_000;

/** Sizes count in whole blocks, or many tiny files would take far more disk than the limits say. */
export const BLOCK_BYTES = 4 * KiB;

/** Input before the shell is asked for. Twice a channel's first window; stock clients send none. */
export const MAX_EARLY_INPUT = 64 * KiB;

/** Of a text in the header that a peer chose. The audit log has more of a command. */
export const MAX_HEADER_TEXT = 512;

/** Of a terminal's side. asciinema 3 plays no file that has a larger one. */
export const MAX_CELLS = 0xffff;

/** Room for a header whose every text is escaped. */
export const MAX_HEADER_BYTES = 16 * KiB;

/** One piece of a download, between which the sessions' writes have their turn. */
export const READ_BYTES = 256 * KiB;
