import type { Relay } from "../../context/relay.ts";
import { notesOf, type RelayedRecord } from "../record.ts";
import { groupOf } from "../value/attr.ts";
import { toWire } from "../value/wire.ts";
import type { Handler } from "./handler.ts";
import { ScopedHandler } from "./scoped_handler.ts";

/** The default handler of a worker whose pool has a logger. */
export function relayHandler(relay: Relay): Handler {
  return new ScopedHandler({
    enabled: (_ctx, level) => level >= relay.floor,
    handle(ctx, record): void {
      const { time, level, message, attrs } = record;
      const source = relay.wantsSource ? record.source : undefined;
      const parts: RelayedRecord = [
        time,
        level,
        message,
        source,
        groupOf(attrs),
        notesOf(record),
      ];
      relay.send(ctx, toWire(...parts));
    },
  });
}
