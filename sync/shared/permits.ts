// The semaphore behind every shared lock. In its ledger, HELD is the permits a
// thread has taken and WANT is what its first waiter asks for. Its own words:
//
//   SIZE    fixed
//   PASSES  how often the oldest waiter has been overtaken
//   FLAG    for the class built on it
//
// Invariant: the sum of HELD is at most SIZE. Permits of a thread that has ended
// stay held until someone releases them, so they are never handed over unasked.

import {
  coreOf,
  type Handle,
  handleFor,
  newHandle,
} from "../../internal/shared/handle.ts";
import { SharedPort } from "../../internal/shared/port.ts";
import { workerDied } from "../../internal/shared/thread.ts";
import type { Entry } from "../../internal/waiter.ts";
import { type Guard, type Releaser, WeightGuard } from "../guard.ts";
import type { ReleaseRule } from "../permit_rules.ts";
import {
  HELD,
  Ledger,
  LEDGER_WORDS,
  MASK,
  OWN,
  ROW_WORDS,
  ROWS,
  WANT,
} from "./ledger.ts";

const SIZE = OWN;
const PASSES = OWN + 1;
export const FLAG = OWN + 2;

/**
 * A running thread may take a wholly free lock ahead of a parked one this many
 * times. Strict order would cost a context switch for every acquisition.
 */
const MAX_PASSES = 128;

/** The port of a lock class, for a new object or the handle being attached. */
export function openPermits(
  owner: object,
  kind: string,
  size: number,
  rule: ReleaseRule,
): SharedPermits {
  const handle = handleFor(owner, () => {
    const handle = newHandle(kind, LEDGER_WORDS);
    new Int32Array(handle.control)[SIZE] = size;
    return handle;
  });
  return coreOf(handle, () => new PermitLedger(handle, rule)).port;
}

class PermitLedger extends Ledger {
  readonly port: SharedPermits;

  constructor(handle: Handle, rule: ReleaseRule) {
    super(handle);
    this.port = new SharedPermits(this, rule);
  }
}

export class SharedPermits extends SharedPort<number, Ledger>
  implements Releaser {
  readonly size: number;
  readonly #rule: ReleaseRule;
  #standing = false;

  constructor(ledger: Ledger, rule: ReleaseRule) {
    super(ledger, MASK);
    this.size = ledger.words[SIZE];
    this.#rule = rule;
    this.grantsLock = true;
  }

  #isLost(weight: number): boolean {
    return weight > this.size - this.core.heldByEnded;
  }

  #isGrantable(weight: number): boolean {
    const { held, oldest, mine, words } = this.core;
    return weight <= this.size - held &&
      (oldest === 0 || oldest === mine || weight === 0 ||
        weight === this.size && words[PASSES] < MAX_PASSES);
  }

  /** Gives up this thread's place, and returns whom that may let in. */
  #stepAside(): number {
    const { core } = this;
    const wasOldest = core.mine !== 0 && core.mine === core.oldest;
    if (core.mine !== 0) core.words[core.mine + WANT] = 0;
    this.#standing = false;
    if (!wasOldest) return 0;
    core.survey();
    const fits = core.words[core.oldest + WANT] <= this.size - core.held;
    return fits ? core.bitAt(core.oldest) : 0;
  }

  attempt(weight: number): Guard | undefined {
    const { core } = this;
    const { words } = core;
    let next;
    core.enter();
    try {
      if (this.#isLost(weight)) {
        throw workerDied(`it still holds this ${core.handle.kind}`);
      }
      if (!this.#isGrantable(weight)) return undefined;
      const overtakes = core.oldest !== 0 && core.oldest !== core.mine;
      words[core.ownRow() + HELD] += weight;
      words[PASSES] = overtakes ? words[PASSES] + 1 : 0;
      next = this.#stepAside();
    } finally {
      core.exit();
    }
    core.wake(next);
    return new WeightGuard(this, weight);
  }

  ready(weight: number): boolean {
    return this.core.latched(() =>
      this.#isLost(weight) || this.#isGrantable(weight)
    );
  }

  override stand({ value: weight }: Entry<number>): boolean {
    const { core } = this;
    return core.latched(() => {
      if (this.#isLost(weight) || this.#isGrantable(weight)) return false;
      const row = core.ownRow();
      if (core.words[row + WANT] === 0) core.giveTicket(row);
      core.words[row + WANT] = weight;
      return this.#standing = true;
    });
  }

  override rest(): void {
    if (this.#standing) {
      this.core.wake(this.core.latched(() => this.#stepAside()));
    }
  }

  /** Any thread may release: its own permits first, then those of ended threads. */
  release(weight: number): void {
    const { core } = this;
    let next;
    core.enter();
    try {
      this.#rule(weight, core.held);
      let left = core.mine === 0 ? weight : this.#takeBack(core.mine, weight);
      for (let pass = 0; pass < 2 && left > 0; pass++) {
        for (let row = ROWS; row < core.end(); row += ROW_WORDS) {
          if (pass === 1 || core.hasEnded(row)) {
            left = this.#takeBack(row, left);
          }
        }
      }
      next = core.bitAt(core.oldest);
    } finally {
      core.exit();
    }
    core.wake(next);
    this.serveLocal();
  }

  #takeBack(row: number, weight: number): number {
    const taken = Math.min(this.core.words[row + HELD], weight);
    this.core.words[row + HELD] -= taken;
    return weight - taken;
  }

  /** Takes `weight` permits if that needs no wait. */
  tryTake(weight: number): Guard | undefined {
    return this.poll(weight) as Guard | undefined;
  }
}
