import { messageOf } from "../internal/error_shape.ts";

/**
 * Makes an `AggregateError` of `errs`, with their messages one to a line.
 * Skips `null` and `undefined`, and returns `undefined` if nothing is left.
 */
export function join(...errs: unknown[]): Error | undefined {
  return joinAll(errs);
}

/** {@linkcode join} for more errors than fit in an argument list. */
export function joinAll(errs: unknown[]): Error | undefined {
  const real = errs.filter((err) => err !== null && err !== undefined);
  if (real.length === 0) return undefined;
  return new AggregateError(real, real.map(messageOf).join("\n"));
}
