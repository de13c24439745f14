import { type CarriedAttrs, sharedKey } from "../../context/carried.ts";
import type { Context } from "../../context/context.ts";
import { withValue } from "../../context/value.ts";
import { state } from "../../internal/global_state.ts";
import { type Checked, collect } from "../args.ts";
import { attrsToWire } from "../handler/relay_handler.ts";
import type { Attr } from "../value/attr.ts";
import { attrsFromWire, type WireEntries } from "../value/wire.ts";
import type { Middleware } from "./chain.ts";

const ATTRS = /* @__PURE__ */ sharedKey<CarriedAttrs<Attr>>("attrs");

function attrsOf(ctx: Context): readonly Attr[] {
  const attrs = ctx.value(ATTRS);
  if (attrs?.wire && attrs.length === 0) {
    (attrs as Attr[]).push(...attrsFromWire(attrs.wire as WireEntries));
  }
  return attrs ?? [];
}

/** Derives a context that also has `args`, given as to a log call, for {@linkcode contextAttrs}. */
export function withAttrs<const A extends readonly unknown[]>(
  ctx: Context,
  ...args: A & Checked<A>
): Context {
  state.attrsToWire ??= attrsToWire;
  return withValue(ctx, ATTRS, collect(args, 0, [...attrsOf(ctx)]));
}

/** Adds the attrs that {@linkcode withAttrs} has put in the context. */
export function contextAttrs(): Middleware {
  return (next) => (ctx, record) => {
    for (const each of attrsOf(ctx)) record.attrs.push(each);
    next(ctx, record);
  };
}
