// A CPU-bound pipeline across threads: ranges go to sieving workers, whose counts
// come back to be added up, and whose logs come back to one writer.
import { isMainThread } from "node:worker_threads";
import { chan, type context, log, sync } from "../mod.ts";

const LIMIT = 10_000_000;
const SPAN = 250_000;

function countPrimes(from: number, to: number): number {
  const composite = new Uint8Array(to - from).fill(1, 0, Math.max(2 - from, 0));
  for (let p = 2; p * p < to; p++) {
    for (let n = Math.max(p, Math.ceil(from / p)) * p; n < to; n += p) {
      composite[n - from] = 1;
    }
  }
  return composite.reduce((count, flag) => count + 1 - flag, 0);
}

interface Pipes {
  starts: chan.SharedChan<number>;
  counts: chan.SharedChan<number>;
  lines: chan.SharedChan<Uint8Array>;
}

const api = sync.expose({
  sieve(
    ctx: context.Context,
    worker: number,
    { starts, counts, lines }: Pipes,
  ): void {
    let ranges = 0;
    for (const start of starts.valuesSync(ctx)) {
      counts.sendSync(countPrimes(start, start + SPAN), ctx);
      ranges++;
    }
    new log.Logger(new log.TextHandler(log.chanSink(lines))).info(
      "worker done",
      { worker, ranges },
    );
  },
});

async function main(): Promise<void> {
  const pipes: Pipes = {
    starts: new chan.SharedChan(),
    counts: new chan.SharedChan(16),
    lines: new chan.SharedChan(64),
  };
  const drained = log.drain(pipes.lines, log.stderr);
  await using pool = new sync.WorkerPool<typeof api>(import.meta.url, {
    size: 3,
  });

  const group = new sync.ErrGroup();
  for (let i = 0; i < pool.size; i++) {
    group.go((ctx) => pool.run(ctx, "sieve", i, pipes));
  }
  group.go(async (ctx) => {
    for (let start = 0; start < LIMIT; start += SPAN) {
      await pipes.starts.send(start, ctx);
    }
    pipes.starts.close();
  });
  group.go(async (ctx) => {
    let total = 0;
    for (let left = LIMIT / SPAN; left > 0; left--) {
      total += (await pipes.counts.recv(ctx)).value!;
    }
    console.log(`${total} primes below ${LIMIT}`);
  });
  await group.wait().finally(() => pipes.lines.close());
  await drained;
}

if (isMainThread) await main();
