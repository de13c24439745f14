import { hide } from "./error_shape.ts";

/** An error with just these fields, which is written as the one they were read from. */
export function errorCopy(
  name: unknown,
  joins: boolean,
  fields: [key: string, value: unknown][],
): Error {
  const copy = Object.fromEntries(fields) as unknown as Error;
  Object.setPrototypeOf(copy, (joins ? AggregateError : Error).prototype);
  return hide(copy, "name", name);
}
