// The `…Sync` form of every wait: the thread sleeps in Atomics.wait.

import { type Canceler, isDone } from "../cancellation.ts";
import { checkContext, type Port, VOID, Waiter } from "../waiter.ts";
import type { SharedPort } from "./port.ts";
import { POLL_MS, pumpOf } from "./pump.ts";
import { canBlock, spinWhile } from "./spin.ts";
import { thisThread } from "./thread.ts";

class BlockingWaiter extends Waiter {
  override succeed(value: unknown): void {
    this.resolve(value);
  }
}

/** Refuses a thread that may not block, even where the call would not have. */
export function checkBlocking(kind: string): void {
  if (canBlock()) return;
  throw new TypeError(
    `Cannot call ${kind}Sync: this thread may not block; await ${kind} instead, or call it in a worker`,
  );
}

/** Blocks until the waiter, which `enqueue` puts in `ports`, has finished. */
export function block<T>(
  kind: string,
  ctx: Canceler | undefined,
  ports: readonly Port[],
  enqueue: (waiter: Waiter) => void,
): T {
  let outcome: unknown;
  let failed = false;
  const waiter = new BlockingWaiter(
    kind,
    ctx,
    (value) => outcome = value,
    (error) => (outcome = error, failed = true),
  );
  const thread = thisThread();
  const pump = pumpOf(thread);
  enqueue(waiter);

  // A thread can sleep on one word, so whatever is in another lot is polled.
  const shared = pump.portsOf(waiter);
  const lot = shared[0]?.core.lot ?? thread.home;
  const spansLots = thread.pooled && lot !== thread.home ||
    shared.some((port) => port.core.lot !== lot);

  pump.blocked = waiter;
  try {
    while (!waiter.finished) {
      const seen = Atomics.load(lot.words, thread.wakeIndex);
      // Asking is what makes a context notice its end.
      if (isDone(ctx) && !waiter.finished) waiter.notify();
      let timeout = waiter.scope?.left?.() ?? Infinity;
      for (const port of ports) {
        if (!waiter.finished) timeout = Math.min(timeout, port.tick!());
      }
      if (waiter.finished) break;
      pump.runAll();
      if (waiter.finished) break;
      thread.checkAlive();
      if (spansLots || pump.mustPoll) timeout = Math.min(timeout, POLL_MS);
      if (!spinWhile(lot.words, thread.wakeIndex, seen)) {
        Atomics.wait(lot.words, thread.wakeIndex, seen, timeout);
      }
    }
  } catch (error) {
    if (!waiter.finished && waiter.claim()) {
      waiter.finish(undefined);
      throw error;
    }
  } finally {
    pump.blocked = undefined;
    // Awaited calls that were passed over take their places again.
    if (pump.active.size > 0) pump.runAll();
  }
  if (failed) throw outcome;
  return outcome as T;
}

/** {@linkcode block} at one port, whose poll has just failed. */
export function blockInQueue<T, V>(
  port: SharedPort<V>,
  value: V,
  kind: string,
  ctx: Canceler | undefined,
): T {
  return block(kind, ctx, [], (w) => port.enqueue(w, undefined, value));
}

/** A whole blocking wait at one port. */
export function blockAt<T, V>(
  port: SharedPort<V>,
  value: V,
  kind: string,
  ctx: Canceler | undefined,
): T {
  checkBlocking(kind);
  checkContext(ctx);
  // Polling would serve awaited calls first, and they cannot unlock meanwhile.
  const result = port.grantsLock && port.queue.head
    ? undefined
    : port.poll(value);
  if (result === undefined) return blockInQueue(port, value, kind, ctx);
  return (result === VOID ? undefined : result) as T;
}
