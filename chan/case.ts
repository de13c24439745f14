// How select finds the port behind a case, in this copy of the package or another.

import type { Port } from "../internal/waiter.ts";
import type { Received, SendCase } from "./types.ts";

/** Under this key a channel or a send case holds its port. */
export const PORT: unique symbol = /* @__PURE__ */ Symbol.for("gostd.port");

/** Anything that select can be given. */
export interface Selectable {
  [PORT]?: Port;
  /** What a send case sends. */
  payload?: unknown;
}

export class Sending implements SendCase, Selectable {
  readonly direction = "send";
  declare [PORT]: Port;
  payload: unknown;

  constructor(port: Port, payload: unknown) {
    this[PORT] = port;
    this.payload = payload;
  }
}

/** What every receive from a drained channel gives. */
export const DRAINED: Received<never> = /* @__PURE__ */ Object.freeze({
  ok: false,
  value: undefined,
});
