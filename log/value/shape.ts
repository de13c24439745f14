// What any JavaScript value amounts to in a log. Encoders, middleware and
// exporters all look at values through here, so none misses what another sees.

import { isContext } from "../../internal/cancellation.ts";
import {
  findInChain,
  isError,
  messageOf,
  peek,
} from "../../internal/error_shape.ts";
import {
  errorMarker,
  type Group,
  groupOf,
  isAttr,
  KIND,
  resolve,
} from "./attr.ts";

/** Containers nest this deep at most. */
export const MAX_DEPTH = 100;
/** The key that Go gives to a value without one. */
export const BAD_KEY = "!BADKEY";
export const CYCLE = "!CYCLE";
export const TOO_DEEP = "!DEPTH";
export const TRUNCATED = "!TRUNCATED";

export type Shape =
  | "bytes"
  | "duration"
  | "error"
  | "group"
  | "list"
  | "object"
  /** Keys and values from an iterator. */
  | "pairs"
  | "time"
  /** Nothing to look into; {@linkcode simplify} makes text of it. */
  | "opaque";

function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** May throw, for a proxy. */
export function shapeOf(value: object): Shape {
  const kind = (value as { [KIND]?: unknown })[KIND];
  if (kind === "group" || kind === "duration") return kind;
  if (Object.getPrototypeOf(value) === Object.prototype) return "object";
  if (Array.isArray(value)) return "list";
  if (isError(value)) return "error";
  const tag = tagOf(value);
  if (tag === "Date") return "time";
  if (/^(Uint8Array|(Shared)?ArrayBuffer|DataView)$/.test(tag)) return "bytes";
  if (tag === "Set" || ArrayBuffer.isView(value)) return "list";
  if (/^(Map|Headers|URLSearchParams|FormData)$/.test(tag)) return "pairs";
  const isOpaque = /^(URL|RegExp|String|Number|Boolean)$/.test(tag) ||
    isContext(value) ||
    Object.getPrototypeOf(value) !== null && Object.keys(value).length === 0;
  return isOpaque ? "opaque" : "object";
}

/** The shape of an object literal or array that {@linkcode simplify} would leave alone. */
export function plainShape(value: object): "object" | "list" | undefined {
  try {
    const { logValue, toJSON, [KIND]: kind } = value as Record<
      PropertyKey,
      unknown
    >;
    if (logValue !== undefined || toJSON !== undefined || kind !== undefined) {
      return undefined;
    }
    if (Array.isArray(value)) return "list";
    return Object.getPrototypeOf(value) === Object.prototype && !isAttr(value)
      ? "object"
      : undefined;
  } catch {
    return undefined;
  }
}

function opaqueValue(value: object): unknown {
  if (isContext(value)) return "[Context]";
  const primitive = value.valueOf();
  if (typeof primitive !== "object") return primitive;
  const text = String(value);
  return text.startsWith("[object ")
    ? `[${value.constructor?.name || tagOf(value)}]`
    : text;
}

/**
 * `value` after `logValue` and `toJSON`, as a primitive other than a symbol or
 * as an object that is not opaque. It never throws.
 */
export function simplify(value: unknown): unknown {
  try {
    for (let converted = false;; converted = true) {
      value = resolve(value);
      if (typeof value === "function") return `[function ${value.name}]`;
      if (typeof value === "symbol") return value.toString();
      if (typeof value !== "object" || value === null) return value;
      if (isAttr(value)) return groupOf([value]);
      const shape = shapeOf(value);
      const { toJSON } = value as { toJSON?: unknown };
      const converts = shape === "object" || shape === "opaque" ||
        shape === "list";
      if (converts && !converted && typeof toJSON === "function") {
        value = toJSON.call(value);
      } else if (shape === "opaque") {
        value = opaqueValue(value);
      } else {
        return value;
      }
    }
  } catch (thrown) {
    return errorMarker(thrown);
  }
}

/** `object[key]`, or a marker if that throws. */
export function read(object: object, key: string | number): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch (thrown) {
    return errorMarker(thrown);
  }
}

/** Text for a key of any type. */
export function keyText(key: unknown): string {
  return typeof key === "string" ? key : messageOf(simplify(key));
}

/** Visits the members of a group, object, pairs or error, until `visit` returns false. */
export function eachField(
  value: object,
  shape: Shape,
  visit: (key: string, value: unknown) => boolean,
): void {
  if (shape === "group") {
    (value as Group).attrs.every((each) =>
      visit(keyText(each.key), each.value)
    );
  } else if (shape === "pairs") {
    for (const [key, each] of value as Map<unknown, unknown>) {
      if (!visit(keyText(key), each)) return;
    }
  } else if (
    shape === "error" || Object.getPrototypeOf(value) !== Object.prototype
  ) {
    const keys = shape === "error" ? errorKeys(value) : Object.keys(value);
    keys.every((key) => visit(key, read(value, key)));
  } else {
    // Engines read `value[key]` fastest inside a for-in over the same object.
    for (const key in value) {
      if (!Object.prototype.hasOwnProperty.call(value, key)) continue;
      let member;
      try {
        member = (value as Record<string, unknown>)[key];
      } catch (thrown) {
        member = errorMarker(thrown);
      }
      if (!visit(key, member)) return;
    }
  }
}

/** Visits the items of a list, until `visit` returns false. */
export function eachItem(
  list: object,
  visit: (item: unknown) => boolean,
): void {
  if (Array.isArray(list)) {
    for (let i = 0; i < list.length && visit(read(list, i)); i++);
  } else {
    for (const item of list as Iterable<unknown>) if (!visit(item)) return;
  }
}

export function bytesOf(value: object): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value as ArrayBuffer);
}

/** An error's message, stack, own fields, and then what it wraps. */
function errorKeys(error: object): string[] {
  const links = ["cause", "errors", "error", "suppressed"];
  const own = Object.keys(error).filter((key) =>
    key !== "name" && !links.includes(key)
  );
  const present = links.filter((key) => peek(error, key) !== undefined);
  return [...new Set(["message", "stack", ...own, ...present])];
}

/** An error's name, or its class's if it never set one. */
export function errorType(error: object): string {
  const name = peek(error, "name");
  return messageOf(
    name === "Error" && peek(peek(error, "constructor"), "name") || name,
  );
}

/** The messages of an error's chain, leaving out those that an earlier one includes. */
export function errorText(error: unknown): string {
  let text = "";
  // Each message is searched for in all before it, so the work has a limit.
  let budget = 2 ** 23;
  findInChain(error, (each) => {
    const message = messageOf(isError(each) ? each : simplify(each));
    if (!text.includes(message)) text += text ? `: ${message}` : message;
    return (budget -= 1000 + text.length) < 0;
  });
  return budget < 0 ? text + TRUNCATED : text;
}
