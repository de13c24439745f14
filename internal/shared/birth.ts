// How a worker learns that a pool started it.

import { builtin } from "../runtime.ts";

/** Changes with any layout in shared memory. */
export const LAYOUT = 2;

/** A worker's birth is under this key of its `workerData` or environment data. */
export const BIRTH_KEY = "gostd";

/** What a pool tells its worker. */
export interface Birth {
  layout: number;
  lot: SharedArrayBuffer;
  thread: number;
  /**
   * The `threadId` that this is meant for, or 0 until the pool knows it. Threads
   * that the worker starts inherit its environment data, and must not take it up.
   */
  threadId?: Int32Array;
}

/** The part of `node:worker_threads` that a birth comes through. */
interface Inheritance {
  workerData?: { [BIRTH_KEY]?: Birth };
  threadId: number;
  getEnvironmentData?(key: string): Birth | undefined;
}

/** What the pool that started this thread told it at the start, if one did. */
export function birthOfThisThread<T extends Birth>(): T | undefined {
  const threads = builtin<Inheritance>("worker_threads");
  const birth = threads?.workerData?.[BIRTH_KEY] ??
    threads?.getEnvironmentData?.(BIRTH_KEY);
  if (!birth?.lot) return undefined;
  checkLayout(birth);
  if (!birth.threadId) return birth as T;
  Atomics.wait(birth.threadId, 0, 0);
  return birth.threadId[0] === threads!.threadId ? birth as T : undefined;
}

export function checkLayout(birth: Birth): void {
  if (birth.layout === LAYOUT) return;
  throw new TypeError(
    "Cannot join the WorkerPool: it comes from an incompatible version of gostd",
  );
}
