// The default handler of a worker whose pool has a logger.

import type { Relay } from "../../context/relay.ts";
import { isErrorOf } from "../../internal/error_shape.ts";
import type { Handler } from "./handler.ts";
import { rewrite } from "../value/rewrite.ts";
import { ScopedHandler } from "./scoped_handler.ts";
import { eachField, errorType, shapeOf } from "../value/shape.ts";
import type { Attr, Duration } from "../value/attr.ts";
import type { WireEntries, WireRecord } from "../value/wire.ts";

/** `value` has been through `rewrite`, and so is plain and finite. */
function toWire(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const shape = shapeOf(value);
  if (shape === "time" || shape === "bytes") return value;
  if (shape === "duration") return [shape, (value as Duration).ms];
  if (shape === "list") return [shape, (value as unknown[]).map(toWire)];
  const entries: WireEntries = [];
  eachField(value, shape, (key, each) => entries.push([key, toWire(each)]) > 0);
  if (shape !== "error") return [shape, entries];
  return [shape, entries, errorType(value), isErrorOf(value, "AggregateError")];
}

/** `attrs` as a log would show them now, in the form that wire.ts reads. */
export function attrsToWire(attrs: readonly Attr[]): WireEntries {
  return rewrite([...attrs], {}).map(({ key, value }) => [key, toWire(value)]);
}

export function relayHandler(relay: Relay): Handler {
  return new ScopedHandler({
    enabled: (_ctx, level) => level >= relay.floor,
    handle(ctx, record): void {
      const { time, level, message } = record;
      const source = relay.wantsSource ? record.source : undefined;
      const wire: WireRecord = [
        time,
        level,
        message,
        source,
        attrsToWire(record.attrs),
      ];
      relay.send(ctx, wire);
    },
  });
}
