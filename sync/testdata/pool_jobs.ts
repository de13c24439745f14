// The worker behind the tests of the pool's options, streams and values.
import { threadId } from "node:worker_threads";
import { SharedChan } from "../../chan/mod.ts";
import * as context from "../../context/mod.ts";
import type { Context } from "../../context/mod.ts";
import * as log from "../../log/mod.ts";
import * as middleware from "../../log/middleware/mod.ts";
import * as sync from "../mod.ts";

export const User = new context.Key<unknown>("user", { id: "pool_jobs.user" });

export interface Data {
  /** Counts the workers that have started. */
  starts?: sync.SharedCounter;
  fail?: boolean;
  greet?: boolean;
}

class Point {
  constructor(readonly x: number) {}
}

type Notes = SharedChan<unknown>;

function spin(beats: Int32Array): never {
  for (;;) Atomics.add(beats, 0, 1);
}

export const api = sync.expose(async (data: Data | undefined) => {
  await Promise.resolve();
  if (data?.fail) throw new RangeError("no database");
  if (data?.greet) log.info("starting");
  const serial = data?.starts?.add();
  let inner: sync.WorkerPool | undefined;
  return {
    echo: (_: Context, ...values: unknown[]) => values,
    who: () => ({ threadId, serial, data }),
    hold: (ctx: Context, notes: Notes, gate: Notes) => {
      notes.sendSync("holding");
      return gate.recvSync(ctx).value;
    },
    waitOnSignal(ctx: Context, notes: Notes) {
      notes.sendSync("waiting");
      try {
        new SharedChan().recvSync(ctx.signal);
      } catch (error) {
        notes.sendSync((error as Error).name);
      }
    },
    failWithInstance() {
      throw Object.assign(new Error("x"), {
        at: new Point(1),
        url: new URL("http://a/"),
        weak: new WeakMap(),
      });
    },
    undecodable: () => ({
      [Symbol.for("gostd.shared")]: { kind: "SharedChan", layout: -1 },
      __proto__: new Point(0),
    }),
    async giveBack(
      _: Context,
      bytes: Uint8Array,
      port: MessagePort,
      notes: Notes,
    ) {
      port.postMessage("over the port");
      setTimeout(() => notes.trySend(bytes.length));
      return await Promise.resolve(sync.transfer({ bytes, port }));
    },

    runaway(
      _: Context,
      how: string,
      beats: Int32Array,
      mutex?: sync.SharedMutex,
    ) {
      mutex?.lockSync();
      Atomics.store(beats, 0, 1);
      if (how === "regex") /^(a+)+\1b$/.test("a".repeat(100));
      if (how === "promise") return new Promise(() => {});
      spin(beats);
    },
    *runawayLater(_: Context, beats: Int32Array) {
      yield 1;
      spin(beats);
    },
    crashLater() {
      setTimeout(() => {
        throw new Error("between\ncalls");
      });
    },
    tickLater(_: Context, notes: Notes) {
      setTimeout(() => notes.trySend("tick"), 5);
    },

    *count(_: Context, made: sync.SharedCounter, notes: Notes, failAt = -1) {
      try {
        for (let n = 0; n !== failAt; n++) {
          made.add();
          yield n;
        }
        throw new RangeError("counted out");
      } finally {
        notes.trySend("finally");
      }
    },
    async *mixed(_: Context, count: number) {
      for (let n = 0; n < count; n++) {
        yield await Promise.resolve(
          n % 7 ? n : { n, pad: new Uint8Array(100_000) },
        );
      }
    },
    async *slow(ctx: Context, notes: Notes, failCleanUp = false) {
      try {
        yield "first";
        await context.sleep(1e6, ctx);
      } finally {
        await context.sleep(1);
        notes.trySend("finally");
        // deno-lint-ignore no-unsafe-finally
        if (failCleanUp) throw new Error("clean-up failed");
      }
    },

    async values(ctx: Context) {
      await Promise.resolve();
      const again = new context.Key("other name", { id: "pool_jobs.user" });
      return [
        context.current() === ctx,
        ctx.value(again),
        middleware.requestIdFrom(ctx),
      ];
    },
    chatter(_: Context, count: number, padEvery: number) {
      for (let n = 0; n < count; n++) {
        log.debug("hidden");
        log.info("line", { n, pad: n % padEvery ? "" : "x".repeat(100_000) });
      }
    },
    logRich(ctx: Context) {
      const own = middleware.addSecrets(
        middleware.withAttrs(ctx, { step: 2 }),
        "hunter2",
      );
      const key = { logValue: () => "hidden" };
      log.with({ bound: 1 }).withGroup("g").error(
        own,
        "token hunter2 and s3cret",
        {
          key,
          took: log.duration(1500),
          err: new TypeError("outer", { cause: new Error("inner") }),
          map: new Map([["k", [new Point(1), () => {}]]]),
        },
      );
      log.info(context.background(), "nobody's");
      return log.getDefault().enabled(log.Level.Debug);
    },
    fatal: () => log.fatal("last words"),

    /** Starts a worker of its own, which takes the mutex and then values, for ever. */
    async nest(
      ctx: Context,
      mutex: sync.SharedMutex,
      feed: Notes,
      notes: Notes,
      depth: number,
    ) {
      if (depth === 0) {
        mutex.lockSync();
        notes.sendSync("holding");
        for (;;) feed.recvSync();
      }
      inner = new sync.WorkerPool(import.meta.url, { size: 1, onError() {} });
      await inner.run(
        context.withoutCancel(ctx),
        "nest",
        mutex,
        feed,
        notes,
        depth - 1,
      );
    },
    hammer(
      _: Context,
      semaphore: sync.SharedSemaphore,
      rounds: sync.SharedCounter,
    ) {
      rounds.add();
      for (;;) semaphore.tryAcquire(0);
    },
    /** Stays in its critical section until told, whatever happens to its call. */
    outstay(_: Context, mutex: sync.SharedMutex, words: Int32Array) {
      const guard = mutex.lockSync();
      Atomics.store(words, 0, 1);
      while (Atomics.load(words, 1) === 0) continue;
      guard.release();
      Atomics.store(words, 0, 2);
    },
    lockAndTell(
      ctx: Context,
      mutex: sync.SharedMutex,
      rounds: number,
      notes: Notes,
    ) {
      for (let i = 0; i < rounds; i++) mutex.lockSync(ctx).release();
      notes.sendSync("done");
    },
    relayTwo(ctx: Context, from: Notes, to: Notes) {
      to.sendSync([from.recvSync(ctx).value, from.recvSync(ctx).value]);
    },
    reply(ctx: Context, reply: Notes, value: unknown) {
      reply.sendSync(value, ctx);
    },
  };
});
