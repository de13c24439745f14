import process from "node:process";
import { turn } from "./turns.ts";

interface Host {
  gc?(): void;
  Bun?: { gc(sync: boolean): number };
}

/** Bytes of live heap and buffers. Deno needs `--v8-flags=--expose-gc`. */
async function liveBytes(): Promise<number> {
  const { gc, Bun } = globalThis as Host;
  let bytes = 0;
  for (let i = 0; i < 3; i++) {
    await turn();
    if (Bun) {
      bytes = Bun.gc(true);
    } else {
      gc!();
      const { heapUsed, external } = process.memoryUsage();
      bytes = heapUsed + external;
    }
  }
  return bytes;
}

/** How many bytes stay reachable after `work`. */
export async function growth(work: () => unknown): Promise<number> {
  const before = await liveBytes();
  await work();
  return await liveBytes() - before;
}
