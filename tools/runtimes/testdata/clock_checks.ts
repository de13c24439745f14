// What must hold under any test runner's fake clock. It is loaded while time is faked.
import { deepStrictEqual as equal } from "node:assert";
import { Chan, Ticker } from "../../../chan/mod.ts";
import * as context from "../../../context/mod.ts";
import { RateLimiter } from "../../../sync/mod.ts";

interface Fake {
  install(): void;
  restore(): void;
  advance(ms: number): void;
  /** Moves the wall clock, where the runner can do that alone. */
  jump?(to: number): void;
}

async function flush(): Promise<void> {
  for (let i = 0; i < 20; i++) await null;
}

async function spin(count: number): Promise<void> {
  const ch = new Chan<number>(1);
  for (let i = 0; i < count; i++) {
    await ch.send(i);
    await ch.recv();
  }
}

async function checkFaked({ advance, jump }: Fake): Promise<void> {
  const ticker = new Ticker(1000);
  const limiter = new RateLimiter(1);
  const stop = context.withCancel(context.background());
  let [ticks, tokens] = [0, 0];
  const loops = Promise.allSettled([
    (async () => {
      for await (const _ of ticker.chan.values(stop)) ticks++;
    })(),
    (async () => {
      for (;; tokens++) await limiter.wait(1, stop);
    })(),
  ]);
  await flush();
  for (let i = 0; i < 20; i++) {
    advance(1000);
    await flush();
  }
  equal(`${ticks} ${tokens}`, "20 21");
  stop.cancel();
  await loops;

  const ctx = context.withTimeout(context.background(), 5000);
  const { signal } = ctx;
  jump?.(Date.now() + 3_600_000);
  advance(4999);
  equal(ctx.err(), undefined);
  advance(1);
  equal(signal.aborted, true);
  await spin(30_000);
}

async function checkReal(): Promise<void> {
  let fired = false;
  setTimeout(() => fired = true, 1);
  while (!fired) await spin(100);
  await context.withTimeout(context.background(), 5).done();
  await context.sleep(1);
}

export async function checkClock(fake: Fake): Promise<void> {
  for (let round = 0; round < 2; round++) {
    if (round > 0) fake.install();
    await checkFaked(fake);
    fake.restore();
    await checkReal();
  }
}
