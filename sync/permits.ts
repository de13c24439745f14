import {
  type CaseKey,
  type Port,
  type Waiter,
  WaitQueue,
} from "../internal/waiter.ts";
import { type Guard, type Releaser, WeightGuard } from "./guard.ts";
import type { ReleaseRule } from "./permit_rules.ts";

/** The semaphore behind every one-thread lock. Waiters are served strictly in order. */
export class Permits implements Port<number>, Releaser {
  readonly size: number;
  readonly #rule: ReleaseRule;
  readonly #waiters = new WaitQueue<number>(() => this.#grant());
  #held = 0;
  #granting = false;

  constructor(size: number, rule: ReleaseRule) {
    this.size = size;
    this.#rule = rule;
  }

  poll(weight: number): Guard | undefined {
    if (this.#waiters.head || this.#held + weight > this.size) return undefined;
    this.#held += weight;
    return new WeightGuard(this, weight);
  }

  enqueue(waiter: Waiter, key: CaseKey, weight: number): void {
    this.#waiters.add(waiter, key, weight);
  }

  release(weight: number): void {
    this.#rule(weight, this.#held);
    this.#held -= weight;
    this.#grant();
  }

  #grant(): void {
    // A cancelled waiter leaves when claimed, which leads back here.
    if (this.#granting) return;
    this.#granting = true;
    for (let entry; (entry = this.#waiters.head);) {
      if (this.#held + entry.value > this.size) break;
      if (!entry.waiter.claim()) continue;
      this.#held += entry.value;
      entry.complete(new WeightGuard(this, entry.value));
    }
    this.#granting = false;
  }
}
