import type { Context } from "../../context/context.ts";
import { withValue } from "../../context/value.ts";
import { type Checked, collect } from "../args.ts";
import { sharedKey } from "../context_key.ts";
import type { Attr } from "../value.ts";
import type { Middleware } from "./chain.ts";

const ATTRS = /* @__PURE__ */ sharedKey<readonly Attr[]>("attrs");

/** Derives a context that also has `args`, given as to a log call, for {@linkcode contextAttrs}. */
export function withAttrs<const A extends readonly unknown[]>(
  ctx: Context,
  ...args: A & Checked<A>
): Context {
  return withValue(ctx, ATTRS, collect(args, 0, [...ctx.value(ATTRS) ?? []]));
}

/** Adds the attrs that {@linkcode withAttrs} has put in the context. */
export function contextAttrs(): Middleware {
  return (next) => (ctx, record) => {
    for (const each of ctx.value(ATTRS) ?? []) record.attrs.push(each);
    next(ctx, record);
  };
}
