// The state of a shared wait group. In its ledger, HELD is the tasks that a
// thread has started with go(). Its own words:
//
//   ADDED     the part of the counter that add() and done() made
//   ROUND     how often the counter has reached zero; wraps around
//   FAILED    the length of the encoded failures, which fill the arena from 0
//   REPORTED  1 once a wait has rejected with them
//
// Invariant: the counter is ADDED plus the sum of HELD. A waiter goes on once
// ROUND has moved, even if the counter has risen again.

import { Decoder } from "../../chan/shared/decode.ts";
import { Arena, newArena } from "../../internal/shared/arena.ts";
import { type Handle, newHandle } from "../../internal/shared/handle.ts";
import { Message } from "../../internal/shared/message.ts";
import { SharedPort } from "../../internal/shared/port.ts";
import { workerDied } from "../../internal/shared/thread.ts";
import { VOID } from "../../internal/waiter.ts";
import { combine } from "../task.ts";
import { countAfter } from "../wait_group.ts";
import { encodeFailure } from "./failure.ts";
import { HELD, Ledger, LEDGER_WORDS, MASK, OWN } from "./ledger.ts";

const ADDED = OWN;
const ROUND = OWN + 1;
const FAILED = OWN + 2;
const REPORTED = OWN + 3;

/** 16 MiB of failures are kept, and at most 1 MiB of each. */
const ARENA_WORDS = 1 << 22;
const FAILURE_WORDS = 1 << 18;

export function newCountdown(): Handle {
  const arena = () => ({ arena: newArena(ARENA_WORDS) });
  return newHandle("SharedWaitGroup", LEDGER_WORDS, arena);
}

export class Countdown extends Ledger {
  readonly port: SharedPort<number> = new ZeroPort(this, MASK);
  readonly #arena = new Arena(this.handle.arena!);

  round(): number {
    return Atomics.load(this.words, ROUND);
  }

  /** Adds to the counter; `owned` if this thread is the one to take it off again. */
  add(n: number, owned = false): void {
    const { words } = this;
    const count = this.latched(() => {
      const count = countAfter(words[ADDED] + this.held, n);
      if (n > 0 && words[REPORTED] !== 0) words[FAILED] = words[REPORTED] = 0;
      words[owned ? this.ownRow() + HELD : ADDED] += n;
      if (count === 0) Atomics.add(words, ROUND, 1);
      return count;
    });
    if (count !== 0) return;
    this.wake();
    this.port.serveLocal();
  }

  recordFailure(thrown: unknown): void {
    const message = encodeFailure(thrown, FAILURE_WORDS);
    const { words } = this;
    this.latched(() => {
      if (words[FAILED] + message.length > ARENA_WORDS) return;
      this.#arena.write(words[FAILED], message);
      words[FAILED] += message.length;
    });
  }

  /** Needs the latch. */
  isOver(round: number): boolean {
    return this.words[ROUND] !== round || this.words[ADDED] + this.held === 0;
  }

  /** Whether a wait that began in `round` is over. Throws what it rejects with. */
  finishWait(round: number): boolean {
    const failed = this.latched(() => {
      if (!this.isOver(round)) {
        if (this.heldByEnded === 0) return undefined;
        throw workerDied("it was running a task of this SharedWaitGroup");
      }
      const failed = new Message(new Int32Array(this.words[FAILED]));
      this.#arena.read(0, this.words[FAILED], failed);
      if (failed.length > 0) this.words[REPORTED] = 1;
      return failed;
    });
    if (!failed?.length) return failed !== undefined;
    const decoder = new Decoder(failed.words);
    const failures = [];
    while (decoder.position < failed.length) failures.push(decoder.next());
    throw combine(failures);
  }
}

class ZeroPort extends SharedPort<number, Countdown> {
  attempt(round: number): unknown {
    return this.core.finishWait(round) ? VOID : undefined;
  }

  ready(round: number): boolean {
    const { core } = this;
    return core.latched(() => core.isOver(round) || core.heldByEnded > 0);
  }
}
