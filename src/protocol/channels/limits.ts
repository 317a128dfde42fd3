const KiB = 1024;
const MiB = 1024 * KiB;

/** The most data in one packet, each way. It fits the 35,000 bytes of RFC 4253 §6.1. */
export const MAX_DATA_LENGTH = 32 * KiB;

/** RFC 4254 §5.2 */
export const MAX_WINDOW = 2 ** 32 - 1;

/** Every channel starts with this window, and earns more by using it. */
export const INITIAL_WINDOW = 32 * KiB;

/** Half as much again as OpenSSH's, and good for 230 Mbit/s at a round trip of 100 ms. */
export const LARGEST_WINDOW = 3 * MiB;

/** Granted window must be accepted, so this caps what all channels of a connection earn. */
export const WINDOW_GROWTH_BUDGET = 16 * MiB;

/** Under a rate limit, a window covers this long a round trip and no more. */
export const THROTTLED_WINDOW_SECONDS = 0.5;

/** Keeps a peer that wants tiny packets from turning one read into a flood of them. */
export const MAX_PACKETS_PER_TURN = 64;

/** The turns that one connection gets before the event loop moves on to others. */
export const MAX_TURNS_PER_ROUND = 16;

/** How long the complete uploads of a peer that has left may take to reach their destinations. */
export const FINAL_DELIVERY_MS = 5000;

/** Requests that we have not answered yet, on the connection or on one channel. */
export const MAX_PENDING_REPLIES = 1024;

/** Their size, on the connection and all its channels together. */
export const MAX_PENDING_REQUEST_BYTES = 16 * MiB;

/** What a request costs beyond its bytes. */
export const REQUEST_OVERHEAD = 512;

/** The size of all that the peer has asked to open, and we have not decided on. */
export const MAX_UNDECIDED_OPEN_BYTES = 8 * MiB;

/** How much we keep of why a peer refuses a channel. It may be passed on, and must fit a packet. */
export const MAX_REFUSAL_LENGTH = 1024;

/** Channels open or opening on one connection. A busy browser uses a few hundred. */
export const DEFAULT_MAX_CHANNELS = 2048;
