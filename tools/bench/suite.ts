import { createRequire } from "node:module";

/** Does `n` operations. */
export type Work = (n: number) => unknown;

/** Ways of doing one thing. The first is gostd's. */
export interface Suite {
  /** Sets up the contenders. What it adds to `cleanUp` is run afterwards. */
  open(
    cleanUp: AsyncDisposableStack,
  ): Record<string, Work> | Promise<Record<string, Work>>;
  /** How many times as fast as a contender gostd should be: one figure, or Deno's and Bun's. */
  targets?: Record<string, number | [deno: number, bun: number]>;
  /** The most nanoseconds that gostd should take. */
  limit?: number;
}

/** Loads a peer from tools/node_modules, which works under plain `deno bench` too. */
// deno-lint-ignore no-explicit-any
export const peer: (name: string) => any = createRequire(import.meta.url);
