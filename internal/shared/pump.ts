// Serves a thread's waiters on shared objects. Awaited and blocking waits go
// through the same steps, and differ only in how the thread sleeps between them.

import { keepAlive } from "../clock.ts";
import { readyVoid } from "../pace.ts";
import { realTimers } from "../runtime.ts";
import type { Entry, Waiter } from "../waiter.ts";
import type { Lot } from "./lot.ts";
import type { Claim } from "./claim.ts";
import type { SharedPort } from "./port.ts";
import { spinWhile } from "./spin.ts";
import type { Thread } from "./thread.ts";

/** How often a thread looks at what cannot wake it. */
export const POLL_MS = 2;

/** The thread's one pump. */
export function pumpOf(thread: Thread): Pump {
  return (thread.pump ??= new Pump(thread)) as Pump;
}

export class Pump {
  readonly thread: Thread;
  /** The ports where this thread has waiters. */
  readonly active: Set<SharedPort> = new Set();
  /** The waiter that the thread is blocked for. */
  blocked: Waiter | undefined = undefined;
  /** Set by a port whose waiter no other thread would wake. */
  mustPoll = false;

  /** Ports to serve, last first. */
  #dirty: SharedPort[] = [];
  #running = false;
  #scheduled = false;
  #polling = false;
  /** The lots where this thread has its standing waitAsync. */
  #listening = new Set<Lot>();
  #release: (() => void) | undefined;
  #onQueued = (waiter: Waiter): void => this.#startAwaited(waiter);

  constructor(thread: Thread) {
    this.thread = thread;
  }

  admit(port: SharedPort, waiter: Waiter): void {
    this.active.add(port);
    waiter.onQueued = this.#onQueued;
  }

  /** A waiter has left `port` unserved, perhaps from the middle of other work. */
  onLeave(port: SharedPort): void {
    if (port.queue.head === undefined) return this.#retire(port);
    if (this.#dirty.at(-1) !== port) this.#dirty.push(port);
    if (this.#running || this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      this.run();
    });
  }

  /** Serves `port`, and whatever that sets off. */
  run(port?: SharedPort): void {
    if (port) this.#dirty.push(port);
    if (this.#running) return;
    this.#running = true;
    try {
      while ((port = this.#dirty.pop())) this.#serve(port);
    } finally {
      this.#running = false;
    }
    if (this.mustPoll && !this.blocked) this.#pollSoon();
  }

  runAll(): void {
    this.mustPoll = false;
    this.#markInOrder([...this.active]);
    this.run();
  }

  /** The shared ports where `waiter` is queued. */
  portsOf(waiter: Waiter): SharedPort[] {
    const ports = [];
    for (let entry = waiter.entries; entry; entry = entry.sibling) {
      const port = (entry.list as { port?: SharedPort } | undefined)?.port;
      if (port) ports.push(port);
    }
    return ports;
  }

  /**
   * All threads visit objects in one order. Two selects that can pair then meet
   * at the same object, and cannot keep backing off from each other.
   */
  #markInOrder(ports: SharedPort[]): void {
    if (ports.length > 1) {
      ports.sort((a, b) => b.core.handle.id - a.core.handle.id);
    }
    for (const port of ports) this.#dirty.push(port);
  }

  /** A task cannot use a lock while its thread is blocked, so it is passed over. */
  #headOf(port: SharedPort): Entry | undefined {
    const { head, tail } = port.queue;
    if (!this.blocked || !port.grantsLock) return head;
    return tail?.waiter === this.blocked ? tail : undefined;
  }

  #serve(port: SharedPort): void {
    for (let entry; (entry = this.#headOf(port));) {
      try {
        if (!this.#step(port, entry)) return;
      } catch (error) {
        if (!entry.waiter.finished && entry.waiter.claim()) entry.fail(error);
      }
    }
    this.#retire(port);
  }

  /** Tries the first waiter at `port`; false if it has to go on waiting. */
  #step(port: SharedPort, entry: Entry): boolean {
    const { waiter, value } = entry;
    this.thread.checkAlive();
    port.arm();
    const claim = waiter.offers as Claim | undefined;
    if (!claim?.accepted() && !port.ready(value)) return !port.stand(entry);
    if (!waiter.claim()) return true;
    const result = port.attempt(value);
    if (result !== undefined) {
      entry.complete(result);
      if (port.opposite?.queue.head) this.#dirty.push(port.opposite);
    } else if (claim) {
      // Another thread was quicker, and claiming withdrew the waiter's offers.
      this.#markInOrder(this.portsOf(waiter));
      return false;
    }
    return true;
  }

  #retire(port: SharedPort): void {
    try {
      port.rest();
    } catch {
      // Only a stopped thread's latch throws, and then nobody reads our place.
    }
    if (port.queue.head !== undefined) return;
    this.active.delete(port);
    if (this.active.size > 0) return;
    this.#release?.();
    this.#release = undefined;
  }

  #startAwaited(waiter: Waiter): void {
    const ports = this.portsOf(waiter);
    const { words } = ports[0].core.lot;
    const { wakeIndex } = this.thread;
    const seen = Atomics.load(words, wakeIndex);
    const isFirst = ports[0].queue.head?.waiter === waiter;
    this.#markInOrder(ports);
    this.run();
    if (!waiter.finished && isFirst && spinWhile(words, wakeIndex, seen)) {
      this.#markInOrder(ports);
      this.run();
    }
    if (waiter.finished) return;
    // A pending waitAsync does not keep the process alive.
    this.#release ??= keepAlive();
    for (const port of ports) this.#listen(port.core.lot);
  }

  /** Leaves one waitAsync standing in `lot`, since none can be withdrawn. */
  #listen(lot: Lot): void {
    if (this.#listening.has(lot)) return;
    const { wakeIndex } = this.thread;
    const seen = Atomics.load(lot.words, wakeIndex);
    this.runAll();
    if (this.active.size === 0) return;
    this.#listening.add(lot);
    const wait = Atomics.waitAsync(lot.words, wakeIndex, seen);
    (wait.async ? wait.value : readyVoid()).then(() => {
      this.#listening.delete(lot);
      this.#listen(lot);
    });
  }

  #pollSoon(): void {
    if (this.#polling) return;
    this.#polling = true;
    realTimers().setTimeout(() => {
      this.#polling = false;
      this.runAll();
    }, POLL_MS);
  }
}
