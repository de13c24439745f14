/**
 * Go's `errors`, `context`, channels, `sync` and `log/slog` for TypeScript. Each
 * module also has its own path, such as `@gostd/gostd/log`.
 *
 * ```ts
 * import { chan, context, log } from "@gostd/gostd";
 *
 * using ctx = context.withTimeout(context.background(), 1000);
 * const got = await chan.select({ tick: chan.after(5), late: ctx });
 * log.info("woke", { by: got.case });
 * ```
 *
 * @module
 */

export * as chan from "./chan/mod.ts";
export * as context from "./context/mod.ts";
export * as errors from "./errors/mod.ts";
export * as log from "./log/mod.ts";
export * as sync from "./sync/mod.ts";
