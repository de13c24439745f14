// The two ends of a ring as ports, and how often they look at each other.
//
// Each look pulls a cache line away from the other end, so two ends in step are
// several times slower than two that keep their distance. The gap between looks
// therefore grows while a stream flows, and shrinks for single values.

import {
  borrow,
  giveBack,
  type Message,
} from "../../internal/shared/message.ts";
import { SharedPort } from "../../internal/shared/port.ts";
import { pause, spinUntil } from "../../internal/shared/spin.ts";
import { VOID } from "../../internal/waiter.ts";
import { DRAINED } from "../case.ts";
import { decode } from "./decode.ts";
import type { Ring } from "./ring.ts";

const SHORTEST_GAP = 4;
const LONGEST_GAP = 512;
/** A short gap never sees two values, so now and then a longer one is tried. */
const TRIAL_GAP = 48;
const TRIAL_EVERY = 16;

abstract class RingPort<V> extends SharedPort<V, Ring> {
  #gap = SHORTEST_GAP;
  #looks = 0;

  /** How many operations could go ahead. */
  protected abstract available(): number;

  protected nextGap(): number {
    this.#looks = (this.#looks + 1) % TRIAL_EVERY;
    return this.#looks === 0 ? Math.max(this.#gap, TRIAL_GAP) : this.#gap;
  }

  /** Adjusts to the other end having done `count` operations during `gap`. */
  protected learn(gap: number, count: number): void {
    this.#gap = count > 1
      ? Math.min(gap * 2, LONGEST_GAP)
      : Math.max(this.#gap >> 1, SHORTEST_GAP);
  }

  override linger(value: V): unknown {
    if (this.queue.head) return undefined;
    const gap = this.nextGap();
    let count = 0;
    spinUntil(() => (count = this.available()) > 0, gap);
    this.learn(gap, count);
    return count > 0 ? this.poll(value) : undefined;
  }
}

export class SendPort extends RingPort<Message> {
  protected available(): number {
    return this.core.capacity - this.core.length();
  }

  attempt(message: Message): unknown {
    return this.core.put(message) ? VOID : undefined;
  }

  ready(message: Message): boolean {
    return this.core.canPut(message);
  }
}

export class RecvPort extends RingPort<undefined> {
  protected available(): number {
    return this.core.length();
  }

  /** Keeps a receiver of batches from taking a stream a value or two at a time. */
  letBatchGrow(max: number): void {
    const before = this.available();
    if (before === 0 || before >= Math.min(max, this.core.capacity / 2, 128)) {
      return;
    }
    const gap = this.nextGap();
    pause(gap);
    this.learn(gap, this.available() - before);
  }

  attempt(): unknown {
    const { core } = this;
    const message = borrow();
    let result;
    if (core.take(1, message) === 0) {
      // Closing comes after the last send, so one more look settles it.
      if (core.isClosed() && core.take(1, message) === 0) result = DRAINED;
    }
    if (message.length > 0) {
      result = { ok: true, value: decode(message.words) };
    }
    giveBack(message);
    return result;
  }

  ready(): boolean {
    return this.core.length() > 0 || this.core.isClosed();
  }
}
