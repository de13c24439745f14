import { messageOf } from "../internal/error_shape.ts";
import { builtin } from "../internal/runtime.ts";
import { coreOf, getDefault } from "./default.ts";
import { Level } from "./level.ts";
import type { Logger } from "./logger.ts";
import { consoleUse } from "./sink/sink.ts";

function format(args: unknown[]): string {
  try {
    const util = builtin<{ format(...args: unknown[]): string }>("util");
    if (util) return util.format(...args);
  } catch {
    // An argument could not be inspected.
  }
  return args.map(messageOf).join(" ");
}

/**
 * Turns calls to `console.debug`, `log`, `info`, `warn` and `error` into records
 * of `logger`, or of the default logger, until disposed of. A handler or sink
 * that itself writes to the console reaches the real one.
 */
export function captureConsole(logger?: Logger): Disposable {
  const levels = {
    debug: Level.Debug,
    log: Level.Info,
    info: Level.Info,
    warn: Level.Warn,
    error: Level.Error,
  };
  const restorers = Object.entries(levels).map(([key, level]) => {
    const name = key as keyof typeof levels;
    const original = console[name];
    let active = true;
    function captured(...args: unknown[]): void {
      if (!active || consoleUse.depth > 0) return original.apply(console, args);
      const core = coreOf(logger ?? getDefault());
      if (core.floor.level > level) return;
      consoleUse.depth++;
      core.log(level, [format(args)], captured);
      consoleUse.depth--;
    }
    console[name] = captured;
    return () => {
      active = false;
      if (console[name] === captured) console[name] = original;
    };
  });
  return { [Symbol.dispose]: () => restorers.forEach((restore) => restore()) };
}
