// What the two kinds of shared channel have in common: the first cache line of
// their control words, which is written only on close and by threads that park.
//
//   CAPACITY   fixed; UNBOUNDED stands for Infinity
//   MAX_WORDS  fixed; the longest message
//   CLOSED     0 or 1
//   SENDERS    mask of threads waiting to send
//   RECEIVERS  mask of threads waiting to receive

import { Arena } from "../../internal/shared/arena.ts";
import { type Handle, SharedCore } from "../../internal/shared/handle.ts";
import { latch, unlatch } from "../../internal/shared/latch.ts";
import type { Message } from "../../internal/shared/message.ts";
import type { SharedPort } from "../../internal/shared/port.ts";
import { ErrClosed } from "../types.ts";

export const CAPACITY = 0;
export const MAX_WORDS = 1;
export const CLOSED = 2;
export const SENDERS = 3;
export const RECEIVERS = 4;
/** Words to a pair of cache lines, which processors fetch together. Each kind's own words start on the second. */
export const LINE = 32;
/** The latch under which sends commit, and so the one that closing takes. */
export const SEND_LATCH = LINE;

export const UNBOUNDED = 2 ** 30;

export abstract class ChanCore extends SharedCore {
  readonly arena: Arena;
  readonly capacity: number;
  readonly maxWords: number;
  abstract readonly sendPort: SharedPort<Message>;
  abstract readonly recvPort: SharedPort<undefined>;

  constructor(handle: Handle) {
    super(handle);
    this.arena = new Arena(handle.arena!);
    this.capacity = this.words[CAPACITY];
    this.maxWords = this.words[MAX_WORDS];
  }

  length(): number {
    return 0;
  }

  /** Fills `batch` up to `max` from the buffer, if there is one. */
  takeBatch(_max: number, _batch: unknown[]): void {}

  isClosed(): boolean {
    return Atomics.load(this.words, CLOSED) !== 0;
  }

  close(): void {
    const { words, lot } = this;
    latch(this, SEND_LATCH);
    const was = Atomics.exchange(words, CLOSED, 1);
    unlatch(this, SEND_LATCH);
    if (was !== 0) throw ErrClosed;
    lot.wakeArmed(words, RECEIVERS);
    lot.wakeArmed(words, SENDERS);
    this.recvPort.serveLocal();
    this.sendPort.serveLocal();
  }
}
