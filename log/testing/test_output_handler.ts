import {
  PrettyHandler,
  type PrettyOptions,
} from "../handler/pretty_handler.ts";

/** Prints through the running test, so that each line is shown with its test. */
export class TestOutputHandler extends PrettyHandler {
  /**
   * Makes a handler for the test context `t`, at every level by default. It uses
   * `t.diagnostic` where there is one, as in `node:test`, and otherwise
   * `console.log`, which Deno's runner captures.
   */
  constructor(t: object, options?: PrettyOptions) {
    const { diagnostic } = t as { diagnostic?(line: string): void };
    const print = diagnostic?.bind(t) ??
      ((line: string) => console.log("%s", line));
    super(print, { level: -Infinity, ...options });
  }
}
