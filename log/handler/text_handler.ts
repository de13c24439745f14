import { textFormat } from "../format/text.ts";
import { FormattingHandler } from "./formatting_handler.ts";
import type { HandlerOptions } from "./handler.ts";
import { createLineHandler } from "./line_handler.ts";
import type { SinkLike } from "../sink/sink.ts";

/** Writes `key=value` pairs, one record to a line, byte for byte as Go's `TextHandler` does. */
export class TextHandler extends FormattingHandler {
  /** Makes a handler that writes to `sink`. */
  constructor(sink: SinkLike, options?: HandlerOptions) {
    super(createLineHandler(textFormat, sink, options));
  }
}
