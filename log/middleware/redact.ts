import { maskAssignments } from "./assignments.ts";
import { rewrite, type Rewriting } from "../value/rewrite.ts";
import type { Middleware } from "./chain.ts";

/**
 * Replaces the values of `keys`, in any letter case.
 *
 * A plain key matches at any depth, in groups, objects, maps, headers and errors,
 * and also as `key=value` or `"key": value` inside any text, the message included.
 * A key with dots is a path from the top level, in which `*` is any one key and
 * arrays do not count: `user.cards.number`.
 */
export function redact(
  keys: readonly string[],
  replacement = "***",
): Middleware {
  if (!Array.isArray(keys) || keys.some((key) => typeof key !== "string")) {
    throw new TypeError(
      'Cannot redact: expected an array of keys, such as ["password"]',
    );
  }
  const names = new Set<string>(keys.map((key) => key.trim().toLowerCase()));
  const paths = [...names].filter((name) => /[.*]/.test(name)).map((name) =>
    name.split(".")
  );
  // Most keys can be passed by their length, without lowering their case.
  const lengths = [...names].reduce((bits, name) => bits | 1 << name.length, 0);
  const isNamed = (key: string) =>
    (lengths & 1 << key.length) !== 0 &&
    (names.has(key) || names.has(key.toLowerCase()));

  function isOnPath(key: string, path: readonly string[]): boolean {
    // Anything deeper was withheld on the way down, or is on no path.
    if (paths.every((wanted) => path.length >= wanted.length)) return false;
    const steps = [...path, key].join(".").toLowerCase().split(".");
    return paths.some((wanted) =>
      wanted.length <= steps.length &&
      wanted.every((step, i) => step === "*" || step === steps[i])
    );
  }

  const how: Rewriting = {
    withhold: (key, path) =>
      isNamed(key) || paths.length > 0 && isOnPath(key, path)
        ? replacement
        : undefined,
    leaf: (value) =>
      typeof value === "string"
        ? maskAssignments(value, isNamed, replacement)
        : value,
  };
  let [message, masked] = ["", ""];
  return (next) => (ctx, record) => {
    // A message tends to come many times in a row.
    if (record.message !== message) {
      masked = maskAssignments(message = record.message, isNamed, replacement);
    }
    record.message = masked;
    rewrite(record.attrs, how);
    next(ctx, record);
  };
}
