import type { Handler } from "./handler.ts";

class Discard {
  static enabled(): boolean {
    return false;
  }
  static handle(): void {}
  static withAttrs(): Handler {
    return Discard;
  }
  static withGroup(): Handler {
    return Discard;
  }

  constructor() {
    return Discard;
  }
}

/**
 * The handler that is never enabled. Use it as it is, as in Go, or with `new`,
 * like the other handlers.
 */
export const DiscardHandler: Handler & (new () => Handler) = Discard as never;
