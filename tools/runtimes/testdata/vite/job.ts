// A pool's worker in a browser. It uses shared memory before it knows that it is one.
import type { SharedChan } from "../../../../chan/mod.ts";
import * as log from "../../../../log/mod.ts";
import * as sync from "../../../../sync/mod.ts";

const early = new sync.SharedMutex();
await new Promise((resolve) => setTimeout(resolve, 20));

export const api = sync.expose((data: { greeting: string }) => ({
  greet(_ctx, name: string): string {
    log.info("greeting", { name });
    return `${data.greeting}, ${name}`;
  },
  *count(_ctx, to: number): Generator<number> {
    for (let n = 1; n <= to; n++) yield n;
  },
  double: (_ctx, bytes: Uint8Array) => sync.transfer(bytes.map((n) => 2 * n)),
  lockEarly(): sync.SharedMutex {
    early.lockSync();
    return early;
  },
  recv: (ctx, ch: SharedChan<number>) => ch.recvSync(ctx).value,
  spin(): void {
    for (;;) continue;
  },
  quit: () => new Promise(() => self.close()),
}));
