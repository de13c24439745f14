// Waiting without parking, for things that come sooner than a parked thread
// could be woken.

/** Looks at the word in a full spin: some tens of microseconds. */
const FULL_SPIN = 2000;
/** After spins that failed, at most this many waits park without one. */
const MOST_SKIPS = 64;

let skips = 0;
let penalty = 0;
let blockable: boolean | undefined;

/**
 * Spins until `words[index]` differs from `seen`, and reports whether it did.
 * Spins that fail make the next ones rarer, so that little is wasted when the
 * other thread is idle or waiting for this core.
 */
export function spinWhile(
  words: Int32Array,
  index: number,
  seen: number,
): boolean {
  if (skips > 0) {
    skips--;
    return false;
  }
  for (let i = 0; i < FULL_SPIN; i++) {
    if (Atomics.load(words, index) !== seen) {
      penalty >>= 1;
      return true;
    }
    (Atomics as { pause?(): void }).pause?.();
  }
  skips = penalty;
  penalty = Math.min(penalty * 2 + 1, MOST_SKIPS);
  return false;
}

/** Whether `Atomics.wait` is allowed on this thread. */
export function canBlock(): boolean {
  try {
    return blockable ??=
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0) !== "ok";
  } catch {
    return blockable = false;
  }
}
