import {
  captureStack,
  frameText,
  outsideFrames,
} from "../../internal/call_site.ts";
import { Level } from "../level.ts";
import { attr } from "../value/attr.ts";
import type { Middleware } from "./chain.ts";

/** Adds `stacktrace`, the stack of the log call, to records at `Level.Error` and above. */
export function stackOnError(): Middleware {
  return (next) => (ctx, record) => {
    if (record.level >= Level.Error) {
      const lines = outsideFrames(captureStack(64, undefined))
        .map(frameText);
      record.attrs.push(attr("stacktrace", lines.join("\n")));
    }
    next(ctx, record);
  };
}
