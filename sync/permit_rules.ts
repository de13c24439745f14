// Every lock is a weighted semaphore: a mutex has one permit, and a writer takes
// all the permits that readers take one of. These are the rules that the
// one-thread and shared forms have in common.

import { checkInteger } from "../internal/check.ts";

/** The permits of a read-write lock, and the most that a semaphore can have. */
export const MAX_PERMITS = 0x7fff_ffff;

/** Throws if giving back `weight` is a misuse, when `held` are out in all. */
export type ReleaseRule = (weight: number, held: number) => void;

export function mutexRule(_weight: number, held: number): void {
  if (held === 0) throw new TypeError("Cannot unlock: the mutex is not locked");
}

export function rwMutexRule(weight: number, held: number): void {
  if (held > 0 && (weight === MAX_PERMITS) === (held === MAX_PERMITS)) return;
  const mode = weight === MAX_PERMITS ? "writing" : "reading";
  throw new TypeError(`Cannot unlock: the mutex is not locked for ${mode}`);
}

export function semaphoreRule(weight: number, held: number): void {
  checkInteger(weight, 0, Number.MAX_SAFE_INTEGER, "release permits", "weight");
  if (weight <= held) return;
  throw new RangeError(`Cannot release ${weight} permits: ${held} are held`);
}

/** Refuses a weight that could never be granted. */
export function checkWeight(weight: number, size: number): void {
  checkInteger(weight, 0, Number.MAX_SAFE_INTEGER, "acquire permits", "weight");
  if (weight <= size) return;
  throw new RangeError(
    `Cannot acquire ${weight} permits: the semaphore holds ${size}`,
  );
}
