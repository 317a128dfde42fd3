import { BATCH_SIZE } from '../io/link.ts';

/** Sets the pace of one direction of a connection, and sees every byte of channel data in it. */
export interface Throttle {
  readonly bytesPerSecond: number;
  /** The size of the latest turn that the limit decided, or 0. */
  readonly lastTurn: number;
  /** Bytes that may pass without queueing: some only while traffic is below the limit. */
  spare(): number;
  /** The most that the next channel in the queue may move, or 0 if it must wait. */
  turn(): number;
  spend(bytes: number): void;
  /** Calls back once, when `turn` is worth asking again. */
  whenReady(callback: () => void): void;
}

export const UNTHROTTLED: Throttle = {
  bytesPerSecond: Infinity,
  lastTurn: 0,
  spare: () => Infinity,
  turn: () => BATCH_SIZE,
  spend() {},
  whenReady: (callback) => setImmediate(callback),
};
