import type { Context } from "../context/context.ts";
import { checkFunction } from "../internal/check.ts";
import { checkContext } from "../internal/waiter.ts";
import { WaitGroup } from "./wait_group.ts";

/** Runs one function once, however many callers ask. */
export class Once {
  #running: WaitGroup | undefined;

  /**
   * Calls `fn` if this is the first call, and waits until that first function
   * has finished. As in Go a failure counts as finishing, and only the first
   * caller gets it; {@linkcode onceValue} gives it to all. `ctx` ends a wait for
   * another caller's function.
   */
  async do(fn: () => unknown, ctx?: Context | AbortSignal): Promise<void> {
    checkFunction(fn, "run once");
    if (this.#running) return this.#running.wait(ctx);
    checkContext(ctx);
    this.#running = new WaitGroup();
    this.#running.add(1);
    try {
      await fn();
    } finally {
      this.#running.done();
    }
  }
}

/**
 * Returns a function that calls `fn` the first time, and ever after returns or
 * throws what it did. For an async `fn` that is the same promise.
 */
export function onceValue<T>(fn: () => T): () => T {
  checkFunction(fn, "run once");
  let outcome = (): T => {
    outcome = () => {
      throw new TypeError("Cannot get a once value: it depends on itself");
    };
    try {
      const value = fn();
      outcome = () => value;
    } catch (error) {
      outcome = () => {
        throw error;
      };
    }
    return outcome();
  };
  return () => outcome();
}
