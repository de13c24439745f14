import { test } from "node:test";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { SharedChan } from "../../chan/mod.ts";
import * as context from "../../context/mod.ts";
import { is } from "../../errors/mod.ts";
import { turn } from "../../tools/testing/turns.ts";
import { SharedCounter } from "../mod.ts";
import { openPool } from "../testdata/open_pool.ts";

const bg = context.background();

test("a generator runs a bounded way ahead, and leaving the loop runs its finally", async () => {
  await using pool = openPool();
  for (const last of [0, 40, 1000]) {
    const [made, notes] = [new SharedCounter(), new SharedChan<unknown>(1)];
    let expected = 0;
    for await (const n of pool.stream(bg, "count", made, notes)) {
      assertEquals(n, expected++);
      if (n === 0) { while (made.load() < 16) await turn(); }
      assert(made.load() <= n + 17);
      if (n === last) break;
    }
    assertEquals([notes.tryRecv()?.value, pool.running], ["finally", 0]);
  }
});

test("values keep their order, small or posted, and a failure comes after them", async () => {
  await using pool = openPool();
  const got = await Array.fromAsync(pool.stream(bg, "mixed", 200));
  assertEquals(got.map((each) => typeof each === "number" ? each : each.n), [
    ...Array(200).keys(),
  ]);

  const seen: number[] = [];
  await assertRejects(
    async () => {
      for await (
        const n of pool.stream(
          bg,
          "count",
          new SharedCounter(),
          new SharedChan(1),
          5,
        )
      ) {
        while (pool.running > 0) await turn();
        seen.push(n);
      }
    },
    RangeError,
    "counted out",
  );
  assertEquals(seen, [0, 1, 2, 3, 4]);
});

test("leaving the loop ends a generator that is waiting, and reports a failed clean-up", async () => {
  await using pool = openPool();
  const notes = new SharedChan<unknown>(2);
  for await (const _ of pool.stream(bg, "slow", notes)) break;
  assertEquals(notes.length, 1);
  await assertRejects(
    async () => {
      for await (const _ of pool.stream(bg, "slow", notes, true)) break;
    },
    Error,
    "clean-up failed",
  );
});

test("a stream starts with its loop, and ends with its context even if nobody reads", async () => {
  await using pool = openPool();
  const [made, notes] = [new SharedCounter(), new SharedChan<unknown>(1)];
  const ctx = context.withCancel(bg);
  const stream = pool.stream(ctx, "count", made, notes)[Symbol.asyncIterator]();
  await pool.run(bg, "echo");
  assertEquals(made.load(), 0);
  await stream.next();
  ctx.cancel();
  assertEquals((await notes.recv()).value, "finally");
  assert(is(await assertRejects(() => stream.next()), context.Canceled));
});

test("the wrong kind of function is named", async () => {
  await using pool = openPool();
  await assertRejects(
    () => Array.fromAsync(pool.stream(bg, "who")),
    TypeError,
    "call it with pool.run",
  );
  await assertRejects(
    () => pool.run(bg, "mixed", 1),
    TypeError,
    "with pool.stream",
  );
  await assertRejects(
    () => Array.fromAsync(pool.stream(bg, "echo", Symbol())),
    TypeError,
    "value[0]",
  );
});
