import { messageOf } from "../internal/error_shape.ts";
import { quote } from "../internal/quote.ts";
import { aggregate } from "./join.ts";
import { caused } from "./wrap.ts";

/**
 * Makes an error from a format, as Go's `fmt.Errorf` does.
 *
 * `%s` and `%v` print any value, `%q` quotes it, `%d` prints an integer and
 * `%%` a percent sign. `%w` prints an error and wraps it: one becomes the
 * `cause`, several make an `AggregateError`. A mistake in the format never
 * throws; it shows in the message, as in `%!d(MISSING)`.
 *
 * @example
 * ```ts
 * import { errorf } from "@gostd/gostd/errors";
 * import { assertEquals } from "@std/assert";
 *
 * const cause = new Error("no such row");
 * const err = errorf("load user %d: %w", 7, cause);
 *
 * assertEquals([err.message, err.cause], ["load user 7: no such row", cause]);
 * ```
 */
export function errorf(format: string, ...args: unknown[]): Error {
  const causes: unknown[] = [];
  let used = 0;
  function expand(verb: string): string {
    if (verb === "%") return "%";
    if (verb === "") return "%!(NOVERB)";
    if (used >= args.length) return `%!${verb}(MISSING)`;
    const arg = args[used++];
    if (verb === "q") return quote(messageOf(arg), isPrint);
    if (verb === "d" && (typeof arg === "bigint" || Number.isInteger(arg))) {
      return `${BigInt(arg as number)}`;
    }
    if (verb === "w" && arg !== undefined && arg !== null) causes.push(arg);
    else if (verb !== "s" && verb !== "v") return `%!${verb}(${typed(arg)})`;
    return messageOf(arg);
  }
  let message = format.split(/%(.?)/su).reduce(
    (text, part, i) => text + (i % 2 ? expand(part) : part),
  );
  if (used < args.length) {
    message += `%!(EXTRA ${args.slice(used).map(typed).join(", ")})`;
  }
  if (causes.length > 1) return aggregate(causes, message);
  return causes.length ? caused(message, causes[0]) : new Error(message);
}

function typed(arg: unknown): string {
  return arg === undefined || arg === null
    ? "<nil>"
    : `${typeof arg}=${messageOf(arg)}`;
}

function isPrint(code: number): boolean {
  return /[^\p{C}\p{Z}]/u.test(String.fromCodePoint(code));
}
