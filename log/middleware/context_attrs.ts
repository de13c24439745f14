import { type CarriedAttrs, sharedKey } from "../../context/carried.ts";
import type { Context } from "../../context/context.ts";
import { withValue } from "../../context/value.ts";
import { fromWire } from "../../context/wire.ts";
import { state } from "../../internal/global_state.ts";
import { type Checked, collect } from "../args.ts";
import { type Attr, attr, type Group, groupOf } from "../value/attr.ts";
import { toWire } from "../value/wire.ts";
import type { Middleware } from "./chain.ts";

const ATTRS = /* @__PURE__ */ sharedKey<CarriedAttrs<Attr>>("attrs");

function attrsOf(ctx: Context): readonly Attr[] {
  const attrs = ctx.value(ATTRS);
  if (attrs?.wire && attrs.length === 0) {
    const [group] = fromWire(attrs.wire, attr) as [Group];
    (attrs as Attr[]).push(...group.attrs);
  }
  return attrs ?? [];
}

/** Derives a context that also has `args`, given as to a log call, for {@linkcode contextAttrs}. */
export function withAttrs<const A extends readonly unknown[]>(
  ctx: Context,
  ...args: A & Checked<A>
): Context {
  state.attrsToWire ??= (attrs: Attr[]) => toWire(groupOf(attrs));
  return withValue(ctx, ATTRS, collect(args, 0, [...attrsOf(ctx)]));
}

/** Adds the attrs that {@linkcode withAttrs} has put in the context. */
export function contextAttrs(): Middleware {
  return (next) => (ctx, record) => {
    for (const each of attrsOf(ctx)) record.attrs.push(each);
    next(ctx, record);
  };
}
