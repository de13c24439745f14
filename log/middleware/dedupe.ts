import { normalize } from "../value/normalize.ts";
import type { Middleware } from "./chain.ts";

/** Leaves one attr for each key: the last value wins, and groups of one name merge. */
export function dedupe(): Middleware {
  return (next) => (ctx, record) => {
    record.attrs = normalize(record.attrs);
    next(ctx, record);
  };
}
