// Monotonic time and timers that follow fake time. FakeTime replaces `Date`
// and the timer functions but not `performance.now()`, so while both are
// replaced `Date.now()` is the clock. Replacing `Date` alone is a jump of the
// wall clock, and is ignored.

import { realTimers } from "./runtime.ts";

const NativeDate = /* @__PURE__ */ (() => Date.prototype.constructor)();
const nativeSetTimeout =
  /* @__PURE__ */ (() => Date === NativeDate ? setTimeout : undefined)();

/** Runtimes fire a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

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

/** Keeps the process alive until the returned function is called. */
export function keepAlive(): () => void {
  const host = realTimers();
  const timer = host.setInterval(() => {}, LONGEST_TIMER);
  return () => host.clearInterval(timer);
}
