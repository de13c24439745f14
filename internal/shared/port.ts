import {
  type CaseKey,
  type Entry,
  type Port,
  type Waiter,
  WaitQueue,
} from "../waiter.ts";
import type { SharedCore } from "./handle.ts";
import { type Pump, pumpOf } from "./pump.ts";

/** A queue that knows its port, so that a waiter's entries lead to its ports. */
class PortQueue<V> extends WaitQueue<V> {
  readonly port: SharedPort;

  constructor(port: SharedPort) {
    super(() => port.pump.onLeave(port));
    this.port = port;
  }
}

/**
 * An operation on a shared object. The thread's waiters queue here, and only the
 * first of them is visible to other threads, as one bit in the word `mask`.
 */
export abstract class SharedPort<V = unknown, C extends SharedCore = SharedCore>
  implements Port<V> {
  readonly core: C;
  readonly mask: number;
  readonly pump: Pump;
  readonly queue: PortQueue<V> = new PortQueue(this);
  /** The port that a success here may have made ready. */
  opposite: SharedPort | undefined = undefined;
  /** Whether success means holding something that others wait for. */
  grantsLock = false;

  constructor(core: C, mask: number) {
    this.core = core;
    this.mask = mask;
    this.pump = pumpOf(core.thread);
  }

  /** Commits now and returns the result, or returns undefined. May throw. */
  abstract attempt(value: V): unknown;

  /** Whether {@linkcode attempt} would have returned a result or thrown. */
  abstract ready(value: V): boolean;

  /**
   * Tells other threads whatever they need beyond the armed bit. False means
   * that the port has become ready meanwhile.
   */
  stand(_entry: Entry<V>): boolean {
    return true;
  }

  /** Undoes {@linkcode stand}, once nobody here waits. */
  rest(): void {}

  /** After a poll that failed: spins for a moment, if that may save queueing, and polls again. */
  linger(_value: V): unknown {
    return undefined;
  }

  arm(): void {
    const { words, thread } = this.core;
    if ((Atomics.load(words, this.mask) & thread.bit) === 0) {
      Atomics.or(words, this.mask, thread.bit);
    }
  }

  poll(value: V): unknown {
    if (this.queue.head !== undefined) {
      this.pump.run(this);
      if (this.queue.head !== undefined) return undefined;
    }
    this.core.thread.checkAlive();
    const result = this.attempt(value);
    if (result !== undefined) this.opposite?.serveLocal();
    return result;
  }

  /** Serves this thread's waiters now, after it has changed the object itself. */
  serveLocal(): void {
    if (this.queue.head !== undefined) this.pump.run(this);
  }

  enqueue(waiter: Waiter, key: CaseKey, value: V): void {
    this.queue.add(waiter, key, value);
    this.pump.admit(this, waiter);
  }

  tick(): number {
    return Infinity;
  }
}
