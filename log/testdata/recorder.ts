import { Chan } from "../../chan/mod.ts";
import { JsonHandler, Logger } from "../mod.ts";

/** A logger whose records can be awaited one by one. */
export function recorder() {
  const lines = new Chan<string>(Infinity);
  const logger = new Logger(new JsonHandler((line) => lines.trySend(line)));
  return {
    logger,
    next: async () => JSON.parse((await lines.recv()).value!),
    lines,
  };
}
