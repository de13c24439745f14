// Copies a value as a log would show it, changing parts on the way. The result is
// plain data, so no getter or logValue can later show something else.

import { isErrorOf } from "../../internal/error_shape.ts";
import { errorCopy } from "./error_copy.ts";
import {
  bytesOf,
  CYCLE,
  eachField,
  eachItem,
  errorType,
  keyText,
  MAX_DEPTH,
  type Shape,
  shapeOf,
  simplify,
  TOO_DEEP,
  TRUNCATED,
} from "./shape.ts";
import { type Attr, attr, errorMarker, groupOf } from "./attr.ts";

/** The most values copied out of one top-level attr. */
const MAX_VALUES = 2 ** 18;

/** What to change. Every part is optional. */
export interface Rewriting {
  /** Changes a string, a number or bytes. */
  leaf?(value: string | number | bigint | Uint8Array): unknown;
  key?(key: string): string;
  /** What stands in for the whole value at `key` under `path`, if anything does. */
  withhold?(key: string, path: readonly string[]): string | undefined;
}

const TOP: readonly string[] = [];

function isLeaf(value: unknown): value is string | number {
  return typeof value === "string" || typeof value === "number";
}

class Rewriter {
  readonly #how: Rewriting;
  readonly #path: string[] = [];
  readonly #ancestors: unknown[] = [];
  budget = MAX_VALUES;

  constructor(how: Rewriting) {
    this.#how = how;
  }

  member(key: string, value: unknown): unknown {
    const standIn = this.#how.withhold?.(key, this.#path);
    if (standIn !== undefined) return standIn;
    if (isLeaf(value)) return this.#leaf(value);
    if (key === "") return this.#value(value);
    this.#path.push(key);
    const result = this.#value(value);
    this.#path.pop();
    return result;
  }

  #leaf(value: unknown): unknown {
    if (value === undefined || value === null || typeof value === "boolean") {
      return value;
    }
    return this.#how.leaf ? this.#how.leaf(value as string) : value;
  }

  #value(raw: unknown): unknown {
    const value = simplify(raw);
    if (typeof value !== "object" || value === null) return this.#leaf(value);
    const ancestors = this.#ancestors;
    if (ancestors.includes(value) || ancestors.includes(raw)) return CYCLE;
    if (ancestors.length >= 2 * MAX_DEPTH) return TOO_DEEP;
    const [count, depth] = [ancestors.push(value, raw) - 2, this.#path.length];
    try {
      return this.#object(value, shapeOf(value));
    } catch (thrown) {
      return this.#leaf(errorMarker(thrown));
    } finally {
      ancestors.length = count;
      this.#path.length = depth;
    }
  }

  #object(value: object, shape: Shape): unknown {
    if (shape === "time" || shape === "duration") return value;
    if (shape === "bytes") return this.#leaf(bytesOf(value));
    if (shape === "list") {
      const items: unknown[] = [];
      eachItem(value, (item) => {
        const fits = --this.budget > 0;
        items.push(fits ? this.#value(item) : TRUNCATED);
        return fits;
      });
      return items;
    }
    const entries: [string, unknown][] = [];
    eachField(value, shape, (key, each) => {
      const fits = --this.budget > 0;
      entries.push(
        fits
          ? [this.#how.key?.(key) ?? key, this.member(key, each)]
          : [TRUNCATED, true],
      );
      return fits;
    });
    if (shape === "group") {
      return groupOf(entries.map(([key, each]) => attr(key, each)));
    }
    if (shape === "error") return this.#error(value, entries);
    return shape === "pairs" ? new Map(entries) : Object.fromEntries(entries);
  }

  #error(original: object, entries: [string, unknown][]): Error {
    const joins = isErrorOf(original, "AggregateError");
    return errorCopy(this.#leaf(errorType(original)), joins, entries);
  }
}

/** Applies `how` at every depth. It changes the list `attrs`, and no value in it. Never throws. */
export function rewrite(attrs: Attr[], how: Rewriting): Attr[] {
  let rewriter: Rewriter | undefined;
  for (let i = 0; i < attrs.length; i++) {
    const each = attrs[i];
    const name = keyText(each.key);
    const key = how.key?.(name) ?? name;
    let { value } = each;
    // Most values are flat, and need no rewriter.
    if (isLeaf(value)) {
      value = how.withhold?.(name, TOP) ?? (how.leaf ? how.leaf(value) : value);
    } else if (typeof value === "boolean") {
      value = how.withhold?.(name, TOP) ?? value;
    } else {
      (rewriter ??= new Rewriter(how)).budget = MAX_VALUES;
      value = rewriter.member(name, value);
    }
    if (value !== each.value || key !== each.key) attrs[i] = attr(key, value);
  }
  return attrs;
}
