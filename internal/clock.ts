// Monotonic time and timers that follow fake time. FakeTime replaces `Date`
// and the timer functions but not `performance.now()`, so while both are
// replaced `Date.now()` is the clock. Replacing `Date` alone is a jump of the
// wall clock, and is ignored.

import { realTimers } from "./runtime.ts";

const NativeDate = /* @__PURE__ */ (() => Date.prototype.constructor)();
const nativeSetTimeout =
  /* @__PURE__ */ (() => Date === NativeDate ? setTimeout : undefined)();

/** Runtimes fire a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

interface Handle {
  ref?(): void;
  unref?(): void;
}

/** Whether fake time is installed. */
export function isFaked(): boolean {
  return Date !== NativeDate && setTimeout !== nativeSetTimeout;
}

/** Milliseconds on the real or the fake clock. */
export function now(faked: boolean = isFaked()): number {
  return faked ? Date.now() : performance.now();
}

/** Refuses a duration that is not a number. */
export function checkDuration(ms: number, action: string): void {
  if (typeof ms === "number" && ms === ms) return;
  throw new (typeof ms === "number" ? RangeError : TypeError)(
    `Cannot ${action}: the duration must be a number of milliseconds, not ${
      typeof ms === "number" ? ms : typeof ms
    }`,
  );
}

/** A moment on the clock in force when it was made, with an optional callback. */
export class Alarm {
  readonly faked: boolean = isFaked();
  #at: number;
  #timer: unknown;
  #held = true;

  constructor(ms: number) {
    this.#at = now(this.faked) + ms;
  }

  /** Milliseconds to go; zero or less once the moment has passed. */
  left(): number {
    return this.#at - now(this.faked);
  }

  /** Moves the moment. A callback already set must be set again. */
  postpone(ms: number): void {
    this.#at += ms;
  }

  /** Calls `fn` at the moment, however far off, and never inline. */
  start(fn: () => void, left: number = this.left()): void {
    this.#timer = setTimeout(() => {
      const rest = this.left();
      // Real timers round down, and can fire a millisecond early.
      if (rest > 0 && (left > LONGEST_TIMER || rest < 2)) {
        return this.start(fn, rest);
      }
      this.#timer = undefined;
      fn();
    }, Math.min(Math.max(Math.ceil(left), 0), LONGEST_TIMER));
    if (!this.#held) this.hold(false);
  }

  /** Sets whether the pending callback keeps the process alive. */
  hold(held: boolean): void {
    this.#held = held;
    const handle = this.#timer as Handle | undefined;
    if (held) handle?.ref?.();
    else handle?.unref?.();
  }

  /** Withdraws the callback; false if none was pending. */
  stop(): boolean {
    const timer = this.#timer;
    if (timer === undefined) return false;
    this.#timer = undefined;
    // An id from one clock means nothing to the other's clearTimeout.
    if (this.faked === isFaked()) clearTimeout(timer as number);
    else (timer as { close?(): void }).close?.();
    return true;
  }
}

/** Keeps the process alive until the returned function is called. */
export function keepAlive(): () => void {
  const host = realTimers();
  const timer = host.setInterval(() => {}, LONGEST_TIMER);
  return () => host.clearInterval(timer);
}
