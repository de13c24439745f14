// The short lock inside a shared object: one word, 0 or its holder's thread id.
//
// Invariant: no user code runs and no thread parks under a latch, and what it
// guards is valid after every single write. So a dead holder's latch can simply
// be taken over. That of a holder which may still be running never is.

import type { SharedCore } from "./handle.ts";
import { DEAD, STOPPED } from "./lot.ts";
import { canBlock } from "./spin.ts";
import { workerDied } from "./thread.ts";

const SPINS = 200;
/** Releasing notifies nobody, so a thread that has spun in vain naps. */
const NAP_MS = 0.05;
/** How long a stopped holder has to show that it is running after all. */
const PATIENCE_MS = 2000;

export function latch(core: SharedCore, index: number): void {
  if (Atomics.compareExchange(core.words, index, 0, core.thread.id) !== 0) {
    contend(core, index);
  }
}

export function unlatch(core: SharedCore, index: number): void {
  Atomics.store(core.words, index, 0);
}

/** Runs `fn` under a latch. Hot paths call the two above, and save the closure. */
export function latched<T>(core: SharedCore, index: number, fn: () => T): T {
  latch(core, index);
  try {
    return fn();
  } finally {
    unlatch(core, index);
  }
}

function contend({ words, lot, thread }: SharedCore, index: number): void {
  let giveUpAt = Infinity;
  for (let tries = 0;; tries++) {
    const holder = Atomics.load(words, index);
    if (holder !== 0 && tries < SPINS) continue;
    const fate = holder === 0 ? DEAD : lot.fateOf(holder);
    if (fate === DEAD) {
      if (Atomics.compareExchange(words, index, holder, thread.id) === holder) {
        return;
      }
      continue;
    }
    if (fate === STOPPED) {
      giveUpAt = Math.min(giveUpAt, performance.now() + PATIENCE_MS);
      if (performance.now() > giveUpAt) {
        throw workerDied("it stopped in the middle of using this object");
      }
    }
    if (canBlock()) Atomics.wait(words, index, holder, NAP_MS);
  }
}
