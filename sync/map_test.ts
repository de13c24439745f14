import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { Chan } from "../chan/mod.ts";
import * as context from "../context/mod.ts";
import { is } from "../errors/mod.ts";
import { turn } from "../tools/testing/turns.ts";
import { map } from "./mod.ts";

const bg = context.background();

function counting() {
  const seen = { taken: 0, closed: false };
  function* numbers() {
    try {
      for (;;) yield seen.taken++;
    } finally {
      seen.closed = true;
    }
  }
  return { seen, source: numbers() };
}

test("map keeps its limit, and gives results in order or as they finish", async () => {
  for (const ordered of [true, false]) {
    let [running, most] = [0, 0];
    const results = map(bg, new Set([9, 1, 3]), async (_, turns, index) => {
      most = Math.max(most, ++running);
      for (let i = 0; i < turns; i++) await turn();
      running--;
      return index;
    }, { limit: 2, ordered });
    assertEquals([await Array.fromAsync(results), most], [
      ordered ? [0, 1, 2] : [1, 2, 0],
      2,
    ]);
  }
});

test("map is lazy, and bounded behind a slow item or a slow reader", async () => {
  const { seen, source } = counting();
  const gate = Promise.withResolvers<number>();
  const results = map(bg, source, (_, n) => n === 0 ? gate.promise : n, {
    limit: 3,
  })[Symbol.asyncIterator]();
  await turn();
  assertEquals(seen.taken, 0);
  const first = results.next();
  await turn();
  assertEquals(seen.taken, 6);
  gate.resolve(0);
  await first;
  await turn();
  assertEquals(seen.taken, 7);
  await results.return!();
  assert(seen.closed);
});

for (const how of ["failure", "cancellation", "early exit"]) {
  test(`map cancels and awaits its tasks on ${how}`, async () => {
    const { seen, source } = counting();
    const [parent, boom] = [context.withCancel(bg), new Error("boom")];
    let running = 0;
    const got: number[] = [];
    async function loop() {
      const results = map(parent, source, async (ctx, n) => {
        if (n === 0) return n;
        running++;
        try {
          await turn();
          if (n === 2 && how === "failure") throw boom;
          return await context.sleep(1e6, ctx).then(() => n);
        } finally {
          await turn();
          running--;
        }
      }, { limit: 3 });
      for await (const n of results) {
        got.push(n);
        if (how === "early exit") break;
        if (how === "cancellation") parent.cancel();
      }
    }
    if (how === "early exit") await loop();
    else {assertStrictEquals(
        await assertRejects(loop),
        how === "failure" ? boom : context.Canceled,
      );}
    assertEquals([got, running, seen.closed], [[0], 0, true]);
  });
}

test("map reports a failed source and a failed clean-up", async () => {
  async function* source() {
    yield 1;
    await turn();
    throw new Error("source");
  }
  const cleanUp = new Error("clean-up");
  const error = await assertRejects(
    () =>
      Array.fromAsync(map(bg, source(), async (ctx) => {
        await using _ = {
          [Symbol.asyncDispose]: () => Promise.reject(cleanUp),
        };
        await context.sleep(1e6, ctx);
      }, { limit: 2 })),
    AggregateError,
    "source",
  );
  assert(is(error, cleanUp));
});

test("map gives results while its source is silent, and takes nothing from a channel after it has ended", async () => {
  const ch = new Chan<number>(1);
  ch.trySend(1);
  for await (const n of map(bg, ch, (_, n) => n, { limit: 2 })) {
    assertEquals(n, 1);
    break;
  }
  ch.trySend(2);
  assertEquals(ch.length, 1);

  // It ends during the read, and never before it.
  const ctx = context.withCancel(bg);
  const silent = {
    [Symbol.asyncIterator]: () => ({
      next: () => new Promise<never>(() => setTimeout(ctx.cancel, 1)),
      return: () => new Promise<never>(() => {}),
    }),
  };
  const error = await assertRejects(() =>
    Array.fromAsync(
      map(ctx, silent, () => 0, { limit: 1 }),
    )
  );
  assert(is(error, context.Canceled));
});

test("map refuses bad arguments at once", () => {
  assertThrows(
    () => map(bg, [], () => {}, undefined as never),
    TypeError,
    "limit",
  );
  assertThrows(
    () => map(bg, 5 as never, () => {}, { limit: 1 }),
    TypeError,
    "not iterable",
  );
});
