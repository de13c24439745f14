// Every wait hands over its result through here, so that a loop of waits that
// are always ready cannot starve timers and I/O. The wait has already taken
// effect by then: only the news is delayed, and in order.

import { peek } from "./error_shape.ts";
import { isWorkerd } from "./runtime.ts";

/** How long waits may follow each other before the event loop gets a turn. */
const SLICE_MS = 4;
/** Waits between two looks at the clock: few at first, more while they are quick. */
const FIRST_STRIDE = 4;
const LONGEST_STRIDE = 256;
/** Waits to a slice on workerd, whose clock stands still while code runs. */
const WORKERD_STRIDE = 20_000;

/** In an object, where engines update it much faster than in a module's variable. */
const pace = { countdown: FIRST_STRIDE };
let stride = FIRST_STRIDE;
let sliceStart: number | undefined;
let lastLook = 0;
let held: (() => void)[] = [];
let nextTurn: ((fn: () => void) => void) | undefined;

/** Taken now, before a test's fake timers could replace it and hold waits for ever. */
const nativeSetImmediate = /* @__PURE__ */ peek(globalThis, "setImmediate");

/** Makes a way to call a function in the next turn of the event loop, for one caller. */
export function scheduler(): (fn: () => void) => void {
  if (nativeSetImmediate) return nativeSetImmediate as typeof queueMicrotask;
  // Browsers slow nested timers to 4 ms; a message has no such floor.
  const { port1, port2 } = new MessageChannel();
  return (fn) => {
    port1.onmessage = fn;
    port2.postMessage(0);
  };
}

function endSlice(): void {
  const due = held;
  held = [];
  sliceStart = undefined;
  pace.countdown = stride = FIRST_STRIDE;
  for (const fn of due) fn();
}

function isOverdue(): boolean {
  if (held.length > 0) return true;
  if (isWorkerd()) {
    // Module-level code may not set timers, so the first look never yields.
    const first = stride !== WORKERD_STRIDE;
    pace.countdown = stride = WORKERD_STRIDE;
    return !first;
  }
  const time = performance.now();
  if (sliceStart === undefined) {
    sliceStart = time;
    (nextTurn ??= scheduler())(endSlice);
  } else if (time - sliceStart > SLICE_MS) {
    return true;
  } else {
    const quick = time - lastLook < SLICE_MS / 16;
    stride = quick ? Math.min(stride * 2, LONGEST_STRIDE) : 1;
  }
  lastLook = time;
  pace.countdown = stride;
  return false;
}

function hold<T>(resolve: (value: T) => void, value: T): void {
  // On workerd a timer belongs to its request, so none may serve two waits.
  if (isWorkerd()) setTimeout(() => resolve(value), 0);
  else held.push(() => resolve(value));
}

/** Kept out of line, so that the callers below stay small enough to inline. */
function afterLooking<T>(value: T): Promise<T> {
  if (!isOverdue()) return Promise.resolve(value);
  return new Promise((resolve) => hold(resolve, value));
}

/** The promise of a wait that did not have to block. */
export function ready<T>(value: T): Promise<T> {
  return --pace.countdown > 0 ? Promise.resolve(value) : afterLooking(value);
}

const DONE = /* @__PURE__ */ Promise.resolve();

/** {@linkcode ready} for a wait with no result, saving an allocation. */
export function readyVoid(): Promise<void> {
  return --pace.countdown > 0 ? DONE : afterLooking(undefined);
}

/** Resolves the promise of a wait that blocked. */
export function deliver<T>(resolve: (value: T) => void, value: T): void {
  if (--pace.countdown > 0 || !isOverdue()) resolve(value);
  else hold(resolve, value);
}
