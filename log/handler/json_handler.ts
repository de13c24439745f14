import { jsonFormat } from "../format/json.ts";
import { FormattingHandler } from "./formatting_handler.ts";
import type { HandlerOptions } from "./handler.ts";
import { createLineHandler } from "./line_handler.ts";
import type { SinkLike } from "../sink/sink.ts";

/** Writes one JSON object to a line, byte for byte as Go's `JSONHandler` does. */
export class JsonHandler extends FormattingHandler {
  /** Makes a handler that writes to `sink`. */
  constructor(sink: SinkLike, options?: HandlerOptions) {
    super(createLineHandler(jsonFormat, sink, options));
  }
}
