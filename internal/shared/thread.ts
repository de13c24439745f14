// This thread's identity in shared memory, made when it first needs one.

import { hide, SENTINEL_ID } from "../error_shape.ts";
import { state } from "../global_state.ts";
import { builtin } from "../runtime.ts";
import { sentinelWithId } from "../sentinel.ts";
import { bitOf, Lot, wakeIndex } from "./lot.ts";

/**
 * What a call gets when its worker dies, and what a waiter gets when the holder
 * of its lock did. Test for it with `errors.is`.
 */
export const ErrWorkerDied: Error = /* @__PURE__ */ sentinelWithId(
  "worker died",
  "sync.ErrWorkerDied",
);

/** An error that matches {@linkcode ErrWorkerDied} and says more. */
export function workerDied(detail: string, options?: ErrorOptions): Error {
  const error = new Error(`worker died: ${detail}`, options);
  return hide(error, SENTINEL_ID, "sync.ErrWorkerDied");
}

/** What a pool tells its worker, under the `gostd` key of `workerData`. */
export interface Birth {
  lot: SharedArrayBuffer;
  thread: number;
}

/** One per thread, whatever the number of copies of the package. */
export class Thread {
  readonly id: number;
  readonly bit: number;
  readonly wakeIndex: number;
  /** The lot of the objects this thread makes. */
  readonly home: Lot;
  /** Whether a pool, which knows only `home`, may need to wake this thread. */
  readonly pooled: boolean;
  readonly lots: Map<string, Lot> = new Map();
  /** The local half of each shared object, so that a thread has one queue for it. */
  readonly objects: Map<string, WeakRef<object>> = new Map();
  /** The thread's pump, once it has waited. */
  pump: unknown = undefined;

  constructor(firstLot?: SharedArrayBuffer) {
    const birth = birthOfThisThread<Birth>();
    this.home = this.lotOf(birth?.lot ?? firstLot);
    this.id = birth?.thread ?? this.home.newThreadId();
    this.bit = bitOf(this.id);
    this.wakeIndex = wakeIndex(this.id);
    this.pooled = birth !== undefined;
  }

  lotOf(buffer?: SharedArrayBuffer): Lot {
    const lot = new Lot(buffer);
    if (!this.lots.has(lot.id)) this.lots.set(lot.id, lot);
    return this.lots.get(lot.id)!;
  }

  /** Keeps a thread that was given up on from taking anything more. */
  checkAlive(): void {
    if (this.home.hasEnded(this.id)) {
      throw workerDied("this thread was stopped");
    }
  }

  /** Records the end of any thread, in every lot that this one knows. */
  markEnded(thread: number, fate: number): void {
    for (const lot of this.lots.values()) lot.markEnded(thread, fate);
  }
}

/** What the pool that started this thread told it, if one did. */
export function birthOfThisThread<T extends Birth>(): T | undefined {
  return builtin<{ workerData?: { gostd?: T } }>("worker_threads")
    ?.workerData?.gostd;
}

/** This thread. It adopts `firstLot` as its home if it has none yet. */
export function thisThread(firstLot?: SharedArrayBuffer): Thread {
  return (state.thread ??= new Thread(firstLot)) as Thread;
}
