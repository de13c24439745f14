/** Where a handler's lines go. */
export interface Sink {
  /**
   * Writes one or more whole records, or throws. The bytes are only lent: do not
   * change them, and copy what must outlive the call.
   */
  write(bytes: Uint8Array): void;
  /** Writes out whatever is being held back. */
  flush?(): void;
  /** Whether the lines go to a terminal, and so may be coloured. */
  readonly isTerminal?: boolean;
}

/** A sink, or a function that takes each line without its newline. */
export type SinkLike = Sink | ((line: string) => void);

/** Under this key, a sink that can fail outside `write` takes its handler's reporter. */
export const ADOPT: unique symbol = /* @__PURE__ */ Symbol.for("gostd.adopt");

/** Above zero while logging may itself call the console, which must not be captured. */
export const consoleUse = { depth: 0 };

let decoder: TextDecoder | undefined;

export function toSink(target: SinkLike): Sink {
  if (typeof (target as Sink)?.write === "function") return target as Sink;
  if (typeof target !== "function") {
    throw new TypeError(
      "Cannot log there: expected a sink, such as stdout, or a function",
    );
  }
  return {
    write(bytes): void {
      decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
      consoleUse.depth++;
      try {
        const text = decoder.decode(bytes);
        // A line that starts with a space continues a pretty record.
        for (const line of text.replace(/\n$/, "").split(/\n(?! )/)) {
          target(line);
        }
      } finally {
        consoleUse.depth--;
      }
    },
  };
}
