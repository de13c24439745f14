import { textFormat } from "../format/text.ts";
import { FormattingHandler } from "./formatting_handler.ts";
import type { HandlerOptions } from "./handler.ts";
import { createLineHandler } from "./line_handler.ts";
import type { SinkLike } from "../sink/sink.ts";

/**
 * Writes `key=value` pairs, one record to a line, byte for byte as Go's `TextHandler` does.
 *
 * @example
 * ```ts
 * import { Logger, TextHandler } from "@gostd/gostd/log";
 * import { assertMatch } from "@std/assert";
 *
 * const lines: string[] = [];
 * const handler = new TextHandler((line) => lines.push(line));
 * new Logger(handler).warn("low stock", { left: 2 });
 *
 * assertMatch(lines[0], /level=WARN msg="low stock" left=2$/);
 * ```
 */
export class TextHandler extends FormattingHandler {
  /** Makes a handler that writes to `sink`. */
  constructor(sink: SinkLike, options?: HandlerOptions) {
    super(createLineHandler(textFormat, sink, options));
  }
}
