import type { Context } from "../../context/context.ts";
import type { Level, Leveler } from "../level.ts";
import { addNotes, type LogRecord } from "../record.ts";
import type { Attr } from "../value/attr.ts";
import type { Handler } from "./handler.ts";

/** `inner` with a minimum of its own, lower or higher than the one it has. */
export function levelHandler(inner: Handler, leveler: Leveler): Handler {
  return {
    enabled: (_ctx: Context, level: Level) => level >= leveler.level,
    handle(ctx: Context, record: LogRecord): void {
      addNotes(record, { isWanted: true });
      return inner.handle(ctx, record);
    },
    withAttrs: (attrs: readonly Attr[]) =>
      levelHandler(inner.withAttrs(attrs), leveler),
    withGroup: (name: string) => levelHandler(inner.withGroup(name), leveler),
  };
}
