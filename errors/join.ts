import { hide, messageOf } from "../internal/error_shape.ts";

/**
 * Makes an `AggregateError` of `errs`, with their messages one to a line.
 * Skips `null` and `undefined`, and returns `undefined` if nothing is left.
 *
 * @example
 * ```ts
 * import { join } from "@gostd/gostd/errors";
 * import { assertEquals } from "@std/assert";
 *
 * const err = join(new Error("a"), undefined, new Error("b"));
 *
 * assertEquals(err?.message, "a\nb");
 * ```
 */
export function join(...errs: unknown[]): Error | undefined {
  return joinAll(errs);
}

/** {@linkcode join} for more errors than fit in an argument list. */
export function joinAll(errs: unknown[]): Error | undefined {
  const real = errs.filter((err) => err !== null && err !== undefined);
  if (real.length === 0) return undefined;
  // Added and not joined, which would copy the text and make a loop quadratic.
  return aggregate(
    real,
    real.map(messageOf).reduce((all, line) => `${all}\n${line}`),
  );
}

/** `new AggregateError(errs, message)`, in constant time for any message. */
export function aggregate(errs: unknown[], message: string): Error {
  if (message.length < 4096) return new AggregateError(errs, message);
  return hide(new AggregateError(errs, ""), "message", message);
}
