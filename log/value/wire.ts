// Attrs as plain data, which is how they cross between a pool and its workers.
// Every container is a list that starts with its kind.

import { type Attr, attr, duration, groupOf } from "./attr.ts";
import { errorCopy } from "./error_copy.ts";

export type WireEntries = [key: string, value: unknown][];

export type WireContainer =
  | ["list", unknown[]]
  | ["duration", number]
  | ["group" | "object" | "pairs", WireEntries]
  | ["error", WireEntries, name: string, joins: boolean];

/** A record: its time, level, message, source and attrs. */
export type WireRecord = [
  number | undefined,
  number,
  string,
  unknown,
  WireEntries,
];

function fromWire(wire: unknown): unknown {
  if (!Array.isArray(wire)) return wire;
  const given = wire as WireContainer;
  if (given[0] === "list") return given[1].map(fromWire);
  if (given[0] === "duration") return duration(given[1]);
  if (given[0] === "group") return groupOf(attrsFromWire(given[1]));
  const entries: WireEntries = given[1].map((
    [key, each],
  ) => [key, fromWire(each)]);
  if (given[0] === "error") return errorCopy(given[2], given[3], entries);
  return given[0] === "pairs" ? new Map(entries) : Object.fromEntries(entries);
}

export function attrsFromWire(entries: WireEntries): Attr[] {
  return entries.map(([key, value]) => attr(key, fromWire(value)));
}
