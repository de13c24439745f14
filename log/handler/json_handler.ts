import { jsonFormat } from "../format/json.ts";
import { FormattingHandler } from "./formatting_handler.ts";
import type { HandlerOptions } from "./handler.ts";
import { createLineHandler } from "./line_handler.ts";
import type { SinkLike } from "../sink/sink.ts";

/**
 * Writes one JSON object to a line, byte for byte as Go's `JSONHandler` does.
 *
 * @example
 * ```ts
 * import { JsonHandler, Logger } from "@gostd/gostd/log";
 * import { assertEquals } from "@std/assert";
 *
 * const lines: string[] = [];
 * new Logger(new JsonHandler((line) => lines.push(line))).info("saved", {
 *   id: 7,
 * });
 *
 * assertEquals(JSON.parse(lines[0]).id, 7);
 * ```
 */
export class JsonHandler extends FormattingHandler {
  /** Makes a handler that writes to `sink`. */
  constructor(sink: SinkLike, options?: HandlerOptions) {
    super(createLineHandler(jsonFormat, sink, options));
  }
}
