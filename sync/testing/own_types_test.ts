// gostd's own helpers keep their promises under every schedule tried.
import { test } from "node:test";
import { assert, assertEquals } from "@std/assert";
import { Chan, merge } from "../../chan/mod.ts";
import {
  background,
  sleep,
  withCancel,
  withTimeout,
} from "../../context/mod.ts";
import * as sync from "../mod.ts";
import { explore, settle, step } from "./mod.ts";

/** A context that is cancelled at some point of the run. */
function doomed() {
  const ctx = withCancel(background());
  step().then(() => step()).then(() => ctx.cancel());
  return ctx;
}

/** Tasks that count how many of them are under way. */
function gauge(limit) {
  const state = {
    running: 0,
    async run(ctx, value) {
      assert(++state.running <= limit);
      try {
        await step();
        ctx.throwIfDone();
        if (value instanceof Error) throw value;
        return value;
      } finally {
        await step();
        state.running--;
      }
    },
  };
  return state;
}

const broken = new Error("broken");

test("gather", () =>
  explore(async () => {
    for (const values of [[1, 2, 3, 4], [1, broken, 3, 4]]) {
      const load = gauge(2);
      const tasks = values.map((value) => (ctx) => load.run(ctx, value));
      const got = await sync.gather(background(), tasks, { limit: 2 }).catch((
        e,
      ) => e);
      assertEquals([got, load.running], [
        values.includes(broken) ? broken : values,
        0,
      ]);
    }
  }));

test("hedge", () =>
  explore(async () => {
    const contexts = [];
    const tasks = [20, 10, 10].map((ms, index) => async (ctx) => {
      contexts.push(ctx);
      await sleep(ms, ctx);
      if (index === 1) throw broken;
      return index;
    });
    const got = await sync.hedge(background(), tasks, { delay: 10 });
    assertEquals([got, performance.now(), contexts.every((ctx) => ctx.err())], [
      0,
      20,
      true,
    ]);
  }));

test("map", () =>
  explore(async () => {
    for (const ctx of [background, doomed]) {
      const [load, got] = [gauge(2), []];
      const source = ctx();
      try {
        for await (
          const n of sync.map(source, [0, 1, 2, 3, 4], load.run, { limit: 2 })
        ) got.push(n);
        assertEquals(got.length, 5);
      } catch (error) {
        assertEquals(error, source.err());
      }
      assertEquals([got, load.running], [[...got.keys()], 0]);
    }
  }));

test("SingleFlight", () =>
  explore(async () => {
    const flight = new sync.SingleFlight();
    let live = 0;
    async function task(ctx) {
      live++;
      await step();
      assert(ctx.err() || live <= 2);
      live--;
      ctx.throwIfDone();
      return "value";
    }
    const staying = () => step().then(() => flight.do(1, task));
    const [, ...rest] = await Promise.all([
      flight.do(1, task, doomed()).catch(() => {}),
      staying(),
      staying(),
    ]);
    assertEquals(rest, ["value", "value"]);
  }));

test("Cond", () =>
  explore(async () => {
    const cond = new sync.Cond(new sync.Mutex());
    let items = 0;
    async function take(ctx) {
      using _ = await cond.mutex.lock();
      while (items === 0) await cond.wait(ctx);
      items--;
    }
    async function put() {
      await step();
      using _ = await cond.mutex.lock();
      items++;
      cond.signal();
    }
    // A cancelled waiter that used up a signal would leave one of the others blocked.
    await Promise.all([
      take(doomed()).then(put, () => {}),
      take(),
      take(),
      put(),
      put(),
    ]);
    await settle();
    assert(items === 0 && cond.mutex.tryLock());
  }));

test("RateLimiter", () =>
  explore(async () => {
    const limiter = new sync.RateLimiter(10);
    const times = [];
    await Promise.allSettled(
      [Infinity, 100, 150, Infinity, Infinity].map(async (ms) => {
        await step();
        await limiter.wait(1, withTimeout(background(), ms));
        times.push(performance.now());
      }),
    );
    assert(times.length >= 3);
    assertEquals(times, times.map((_, i) => i * 100));
  }));

test("merge", () =>
  explore(async () => {
    const sources = [0, 1, 0].map((capacity) => new Chan(capacity));
    sources.forEach(async (source, i) => {
      await step();
      await source.send(i);
      source.close();
    });
    assertEquals((await Array.fromAsync(merge(sources))).sort(), [0, 1, 2]);
  }));
