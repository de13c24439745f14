// Monotonic time that follows a test's fake timers, whenever they were installed.
// Replacing `Date` alone is a jump of the wall clock, and is ignored.

import { outside } from "./ambient.ts";
import { realTimers } from "./runtime.ts";

/** A source of milliseconds that never goes back. */
export interface Clock {
  now(): number;
}

/** Vitest, Jest and Bun mark their `setTimeout` so. The first two give their clock. */
type Marked = { clock?: { performance?: Clock } };

/** Runtimes fire a longer timer at once. */
export const LONGEST_TIMER = 0x7fff_ffff;

/** Whether `setTimeout` has been replaced, be it by a fake or by a wrapper. */
export function hasOtherTimers(): boolean {
  return "clock" in setTimeout || setTimeout.name !== "setTimeout";
}

/** Whether fake time is installed. FakeTime and node:test are told by their `Date`. */
export function isFaked(): boolean {
  return !!(setTimeout as Marked).clock ||
    Date.prototype.constructor !== Date && hasOtherTimers();
}

/** The clock in force. Only `Date` is faked by every runner, and only it can jump. */
export function clock(): Clock {
  const fake = (setTimeout as Marked).clock;
  if (fake) return fake.performance ?? performance;
  return isFaked() ? Date : performance;
}

/** Milliseconds on the clock in force. */
export function now(): number {
  return clock().now();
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
  const { setInterval, clearInterval } = realTimers();
  const timer = outside(() => setInterval(() => {}, LONGEST_TIMER));
  return () => clearInterval(timer);
}
