import { builtin } from "../../internal/runtime.ts";
import { fileSystem, writeAll } from "./fd.ts";
import { type Sink, toSink } from "./sink.ts";

function standardStream(fd: number, method: "log" | "error"): Sink {
  let write: Sink["write"] | undefined;
  function open(): Sink["write"] {
    const fs = fileSystem();
    if (fs) return (bytes) => writeAll(fs, fd, bytes);
    return toSink((line) => console[method](line)).write;
  }
  return {
    write: (bytes) => (write ??= open())(bytes),
    get isTerminal(): boolean {
      return !!fileSystem() &&
        builtin<{ isatty(fd: number): boolean }>("tty")!.isatty(fd);
    },
  };
}

/**
 * Standard output. A write is complete when it returns, however slow the reader,
 * and needs no permission. Where there is no such stream it uses `console.log`.
 */
export const stdout: Sink = /* @__PURE__ */ standardStream(1, "log");

/** Standard error, written as {@linkcode stdout} is; or `console.error`. */
export const stderr: Sink = /* @__PURE__ */ standardStream(2, "error");
