// The other end of the pool suites, for gostd.
import { expose } from "../../sync/mod.ts";

export const api = expose({
  add: (_ctx, a: number, b: number) => a + b,
  echo: (_ctx, value: unknown) => value,
});
