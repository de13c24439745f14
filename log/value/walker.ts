// The one walk over a value. Encoders, rewriting and error text all go through it,
// so they agree on logValue and toJSON, on cycles and depth, and on parts that throw.

import { errorMarker } from "./attr.ts";
import {
  CYCLE,
  MAX_DEPTH,
  plainShape,
  type Shape,
  shapeOf,
  simplify,
  TOO_DEEP,
} from "./shape.ts";

/** A member's key, or undefined for an item of a list. */
export type Place = string | undefined;

/** What to do at each step. It goes into an object's members by calling {@linkcode walk}. */
export interface Visitor<R> {
  /** The walk's own: the values that it is inside, outermost first. */
  readonly ancestors: unknown[];
  /** Takes a primitive other than a symbol. */
  leaf(key: Place, value: unknown): R;
  /** Takes an object, and what it came from. If it throws, `leaf` gets a marker instead. */
  object(key: Place, value: object, shape: Shape, raw: unknown): R;
}

/** Visits what `value` amounts to. `raw` is what it was before any logValue. */
export function walk<R>(
  visitor: Visitor<R>,
  key: Place,
  value: unknown,
  raw: unknown = value,
): R {
  const type = typeof value;
  if (
    value === null ||
    type !== "object" && type !== "function" && type !== "symbol"
  ) {
    return visitor.leaf(key, value);
  }
  const shape = type === "object" ? plainShape(value as object) : undefined;
  if (shape === undefined) value = simplify(value);
  if (typeof value !== "object" || value === null) {
    return visitor.leaf(key, value);
  }
  const { ancestors } = visitor;
  // Both, since a logValue or toJSON can make a new object each time round.
  if (ancestors.includes(value) || ancestors.includes(raw)) {
    return visitor.leaf(key, CYCLE);
  }
  if (ancestors.length >= 2 * MAX_DEPTH) return visitor.leaf(key, TOO_DEEP);
  ancestors.push(value, raw);
  try {
    return visitor.object(key, value, shape ?? shapeOf(value), raw);
  } catch (thrown) {
    return visitor.leaf(key, errorMarker(thrown));
  } finally {
    ancestors.pop();
    ancestors.pop();
  }
}
