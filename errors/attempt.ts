import { from } from "./from.ts";

/** A value or an error, as Go returns them. */
export type Attempt<T> = [T, undefined] | [undefined, Error];

/**
 * Calls a function that always throws, and returns what it threw.
 *
 * @example
 * ```ts
 * import { attempt } from "@gostd/gostd/errors";
 * import { assert } from "@std/assert";
 *
 * const [value, err] = attempt(() => JSON.parse("{"));
 *
 * assert(value === undefined && err instanceof SyntaxError);
 * ```
 */
export function attempt(fn: () => never): [undefined, Error];
/** Calls an async function, and resolves to its value or its error. */
export function attempt<T>(fn: () => PromiseLike<T>): Promise<Attempt<T>>;
/** Calls `fn`, and returns its value or what it threw. Go's `recover`. */
export function attempt<T>(fn: () => T): Attempt<T>;
export function attempt(
  fn: () => unknown,
): Attempt<unknown> | Promise<Attempt<unknown>> {
  try {
    const value = fn();
    if (typeof (value as PromiseLike<unknown>)?.then !== "function") {
      return [value, undefined];
    }
    return Promise.resolve(value).then((value) => [value, undefined], failed);
  } catch (thrown) {
    return failed(thrown);
  }
}

function failed(thrown: unknown): [undefined, Error] {
  return [undefined, from(thrown)];
}
