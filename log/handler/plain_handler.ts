import { plainFormat } from "../format/plain.ts";
import type { Leveler } from "../level.ts";
import { stderr } from "../sink/stdio.ts";
import type { Handler } from "./handler.ts";
import { createLineHandler } from "./line_handler.ts";

/** The handler of the logger that a program starts with. */
export function plainHandler(level: Leveler): Handler {
  return createLineHandler(plainFormat, stderr, { level });
}
