import type { Context } from "../../context/context.ts";
import type { Handler } from "./handler.ts";
import type { Level } from "../level.ts";
import {
  addNotes,
  claim,
  type LogRecord,
  tellerOf,
  withOtherAttrs,
} from "../record.ts";
import { type Attr, attr, groupOf } from "../value/attr.ts";

/** One `withAttrs` or `withGroup`, and those before it. Children share it. */
interface Scope {
  readonly outer: Scope | undefined;
  readonly step: string | readonly Attr[];
}

/**
 * The `withAttrs` and `withGroup` of a handler that wants values rather than text.
 * Its target gets a record of its own, whose attrs include the bound ones, with
 * each open group as a group attr.
 */
export class ScopedHandler implements Handler {
  readonly #target: Pick<Handler, "enabled" | "handle">;
  #scope: Scope | undefined;

  /** Makes a whole handler out of `enabled` and `handle`. */
  constructor(target: Pick<Handler, "enabled" | "handle">) {
    this.#target = target;
  }

  /** Asks the target. */
  enabled(ctx: Context, level: Level): boolean {
    return this.#target.enabled(ctx, level);
  }

  /** Gives the target a copy of `record` with all its attrs in place. */
  handle(ctx: Context, record: LogRecord): void {
    // Not copying saves a tenth in a chain. A subclass may go on using the record.
    const isOurs = this.constructor === ScopedHandler && claim(record, this);
    if (isOurs && !this.#scope) return this.#target.handle(ctx, record);
    let attrs = record.attrs.slice();
    let teller = tellerOf(record);
    for (let scope = this.#scope; scope; scope = scope.outer) {
      const { step } = scope;
      if (typeof step !== "string") attrs = step.concat(attrs);
      else if (attrs.length > 0) attrs = [attr(step, groupOf(attrs))];
      if (teller && typeof step === "string") {
        teller = { ...teller, path: [step, ...teller.path] };
      }
    }
    const copy = withOtherAttrs(record, attrs);
    if (teller) addNotes(copy, { teller });
    return this.#target.handle(ctx, copy);
  }

  /** A handler that also has `attrs`. */
  withAttrs(attrs: readonly Attr[]): Handler {
    return this.#extend([...attrs]);
  }

  /** A handler that nests all later attrs under `name`. */
  withGroup(name: string): Handler {
    return this.#extend(name);
  }

  #extend(step: Scope["step"]): Handler {
    if (step.length === 0) return this;
    const child = new ScopedHandler(this.#target);
    child.#scope = { outer: this.#scope, step };
    return child;
  }
}
