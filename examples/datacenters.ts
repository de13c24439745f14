// Five ways to look something up in several datacenters, each a real HTTP server.
import { context, errors, sync } from "../mod.ts";
import { serve, type Server } from "./serve.ts";

/** A datacenter that answers, fails, or hangs until its client gives up. */
function datacenter(name: string, mood: "up" | "down" | "stuck"): Server {
  return serve(async (request) => {
    if (mood === "stuck") await context.fromSignal(request.signal).done();
    return new Response(name, { status: mood === "up" ? 200 : 503 });
  });
}

function lookup({ url }: Server): sync.Task<string> {
  return async (ctx) => {
    const response = await fetch(url, { signal: ctx.signal });
    const name = await response.text();
    if (!response.ok) {
      throw errors.errorf("%s answered %d", name, response.status);
    }
    return name;
  };
}

await using oslo = datacenter("oslo", "up");
await using lima = datacenter("lima", "up");
await using pune = datacenter("pune", "stuck");
await using kobe = datacenter("kobe", "down");
using ctx = context.withTimeout(context.background(), 30_000);

// Ask all, and wait for all.
console.log(`gather: ${await sync.gather(ctx, [oslo, lima].map(lookup))}`);

// Ask all, take the first answer, and cancel the rest.
console.log(`first: ${await sync.first(ctx, [pune, kobe, lima].map(lookup))}`);

// Ask one, and the next only if that is slow or fails.
console.log(
  `hedge: ${await sync.hedge(ctx, [pune, kobe, oslo].map(lookup), {
    delay: 20,
  })}`,
);

// One failure ends the whole group, the stuck request too.
const group = new sync.ErrGroup(ctx);
for (const each of [oslo, pune, kobe]) group.go(lookup(each));
const [, err] = await errors.attempt(() => group.wait());
console.log(`error group: ${err?.message}`);

// Queries of different weights share a budget.
const budget = new sync.Semaphore(4);
let [load, peak] = [0, 0];
await sync.gather(
  ctx,
  [3, 1, 2, 2, 4].map((weight) => async (ctx: context.Context) => {
    using _ = await budget.acquire(weight, ctx);
    peak = Math.max(peak, load += weight);
    await lookup(oslo)(ctx);
    load -= weight;
  }),
);
console.log(`semaphore: peak load ${peak}`);
