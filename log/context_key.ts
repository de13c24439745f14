import type { Key } from "../context/context.ts";

/** A context key that every copy of the package agrees on. */
export function sharedKey<T>(name: string): Key<T> {
  return Symbol.for(`gostd.${name}`) as unknown as Key<T>;
}
