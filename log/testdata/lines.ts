// Collecting what a handler writes.
import {
  type Handler,
  type HandlerOptions,
  JsonHandler,
  Logger,
  type SinkLike,
} from "../mod.ts";

/** A logger and its lines, each without the time that starts it. */
export function capture(
  Kind: new (sink: SinkLike, options?: HandlerOptions) => Handler = JsonHandler,
  options?: HandlerOptions,
  wrap = (handler: Handler) => handler,
) {
  const lines: string[] = [];
  const decoder = new TextDecoder("utf-8", { fatal: true });
  function write(bytes: Uint8Array): void {
    lines.push(
      decoder.decode(bytes).replace(/^(\{?)"?time\b[^ ,]*[ ,]/, "$1").slice(
        0,
        -1,
      ),
    );
  }
  const handler = wrap(new Kind({ write }, options));
  return {
    handler,
    logger: new Logger(handler),
    lines,
    objects: () => lines.map((line) => JSON.parse(line)),
  };
}

/** Sets a dotted path in `record`, making an object for each group. */
export function setPath(
  record: Record<string, unknown>,
  path: string,
  value: unknown,
): void {
  const keys = path.split(".");
  const last = keys.pop()!;
  keys.reduce((at, key) => (at[key] ??= {}) as typeof record, record)[last] =
    value;
}
