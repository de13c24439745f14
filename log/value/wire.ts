// Writes values in the form that crosses between a pool and its workers.

import type { Entries } from "../../context/wire.ts";
import { isErrorOf } from "../../internal/error_shape.ts";
import { attr, type Duration } from "./attr.ts";
import { rewrite } from "./rewrite.ts";
import { eachField, errorType, type RawJson, shapeOf } from "./shape.ts";

/** `value` has been through `rewrite`, and so is plain and finite. */
function plainToWire(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const shape = shapeOf(value);
  if (shape === "time" || shape === "bytes") return value;
  if (shape === "duration") return [shape, (value as Duration).ms, `${value}`];
  if (shape === "number") return [shape, (value as RawJson).rawJSON];
  if (shape === "list") return [shape, (value as unknown[]).map(plainToWire)];
  const entries: Entries = [];
  eachField(
    value,
    shape,
    (key, each) => entries.push([key, plainToWire(each)]) > 0,
  );
  if (shape !== "error") return [shape, entries];
  return [shape, entries, errorType(value), isErrorOf(value, "AggregateError")];
}

/** A list of `values` as a log would show them now. */
export function toWire(...values: unknown[]): unknown {
  const plain = rewrite(values.map((value) => attr("", value)), {
    plain: true,
  });
  return plainToWire(plain.map(({ value }) => value));
}
