// No failure, value or turn of the event loop is lost.
import { test } from "node:test";
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Chan, fromIterable, merge, select, Timer } from "../chan/mod.ts";
import { background, sleep, withCancel } from "../context/mod.ts";
import { is, join } from "../errors/mod.ts";
import { contextAttrs, withAttrs } from "../log/middleware/mod.ts";
import { growth } from "../tools/testing/heap.ts";
import { startScript } from "../tools/testing/process.ts";
import { turn } from "../tools/testing/turns.ts";
import * as sync from "./mod.ts";

test("gather reports a clean-up that failed under its cancellation", async () => {
  const [first, cleanUp] = [new Error("first"), new Error("clean-up")];
  const error = await assertRejects(() =>
    sync.gather(background(), [async (ctx) => {
      await using _ = { [Symbol.asyncDispose]: () => Promise.reject(cleanUp) };
      await sleep(Infinity, ctx);
    }, () => Promise.reject(first)])
  );
  assert(is(error, first) && is(error, cleanUp));
});

test("a clean-up that fails after its group has returned goes to stderr", async () => {
  const { stderr } = await startScript(`
    const task = async (ctx) => {
      using _ = errors.defer(() => { throw new Error("stuck"); });
      await context.sleep(Infinity, ctx);
    };
    const soon = () => context.withTimeout(context.background(), 5);
    await sync.first(context.background(), [task, () => 1]);
    await sync.gather(soon(), [task]).catch(() => {});
    await new sync.SingleFlight().do(1, task, soon()).catch(() => {});`)
    .outcome;
  assertMatch(
    stderr,
    /^.*after first.*stuck"\n.*after gather.*\n.*after SingleFlight.*\n$/,
  );
});

test("a context ends the wait for a place in an ErrGroup", async () => {
  const [group, gate] = [
    new sync.ErrGroup(undefined, { limit: 1 }),
    new Chan(),
  ];
  const ctx = withCancel(background());
  let ran = 0;
  group.go(() => gate.recv());
  const blocked = group.go(() => ran++, ctx);
  ctx.cancel();
  await assertRejects(() => blocked);
  gate.close();
  await group.wait();
  await assertRejects(() => group.go(() => ran++, ctx));
  assertEquals(ran, 0);
});

test("ErrGroup.go can be the callback of forEach", async () => {
  const group = new sync.ErrGroup(undefined, { limit: 1 });
  let ran = 0;
  [() => ran++, () => ran++].forEach(group.go.bind(group));
  await group.wait();
  assertEquals(ran, 2);
});

test("batches have no gaps, whether or not they waited", async () => {
  for (const waits of [false, true]) {
    const ch = new Chan<number>(6);
    const ask = () => Promise.all([ch.recvMany(3), ch.recvMany(3)]);
    const early = waits && ask();
    for (let n = 1; n <= 6; n++) ch.trySend(n);
    assertEquals(
      await (early || ask()),
      waits ? [[1], [2, 3, 4]] : [[1, 2, 3], [4, 5, 6]],
    );
  }
});

test("select refuses what has no cases to read", async () => {
  const ch = new Chan();
  for (
    const cases of [new Set([ch]), new Map([[1, ch]]), ch.recv(), new Timer(1)]
  ) {
    await assertRejects(() => select(cases), TypeError, "Cannot select");
  }
});

test("a loop of failing waits lets timers run", async () => {
  const [ended, closed] = [withCancel(background()), new Chan()];
  ended.cancel();
  closed.close();
  const waits = [
    () => closed.send(1),
    () => closed.recv(ended),
    () => closed.recvMany(1, ended),
    () => select([closed], ended),
    () => sleep(1, ended),
    () => new sync.Semaphore(1).acquire(2),
    () => new sync.Cond(new sync.Mutex()).wait(ended),
    () => new sync.Once().do(() => {}, ended),
    () => new sync.SingleFlight().do(1, () => {}, ended),
    () => sync.gather(ended, []),
    () => sync.first(ended, [() => {}]),
    () => {
      const ctx = withCancel(background());
      const wait = new Chan().recv(ctx);
      ctx.cancel();
      return wait;
    },
  ];
  for (const wait of waits) {
    let fired = false;
    setTimeout(() => fired = true, 0);
    for (let n = 0; !fired; n++) {
      assert(n < 1e6, `${wait}`);
      await wait().then(() => assert(false), () => {});
    }
  }
});

test("fromIterable unlocks a stream that ended, failed or was cancelled", async () => {
  const ctx = withCancel(background());
  const streams = [
    new ReadableStream({ start: (to) => to.close() }),
    new ReadableStream({ start: (to) => to.error(new Error("no")) }),
    new ReadableStream(),
  ];
  const reads = streams.map((each, i) =>
    fromIterable(each, i === 2 ? ctx : undefined).recv()
  );
  ctx.cancel();
  await Promise.allSettled(reads);
  await turn();
  assertEquals(streams.map(({ locked }) => locked), [false, false, false]);
});

test("merge of many channels gives each value once, and takes one ahead", async () => {
  const sources = Array.from(
    { length: 2000 },
    (_, i) => new Chan<number[]>(i % 2),
  );
  const merged = merge(sources);
  assertEquals([sources[8].trySend([8, -1]), sources[6].trySend([6, -1])], [
    true,
    false,
  ]);
  sources.forEach(async (source, i) => {
    for (let n = 0; n < 3; n++) await source.send([i, n]);
    source.close();
  });
  const got = sources.map(() => []);
  for await (const [i, n] of merged) got[i].push(n);
  assertEquals(got, sources.map((_, i) => i === 8 ? [-1, 0, 1, 2] : [0, 1, 2]));
});

test("attrs added in a loop stay in order, and are not copied each time", async () => {
  let ctx = background();
  const grown = await growth(() => {
    for (let i = 0; i < 5000; i++) ctx = withAttrs(ctx, { i });
  });
  const record = { attrs: [] };
  contextAttrs()(() => {})(ctx, record);
  assertEquals(record.attrs.map(({ value }) => value), [...Array(5000).keys()]);
  assert(grown < 10e6, `${grown}`);
});

test("onceValue lets go of its function", async () => {
  let get;
  const grown = await growth(() => {
    const big = new Array(3e6).fill(1.5);
    get = sync.onceValue(() => big.length);
    get();
  });
  assert(grown < 10e6 && get() === 3e6, `${grown}`);
});

test("errors joined in a loop keep every line, in little memory", async () => {
  const all = Array.from({ length: 3000 }, (_, i) => new Error(`failure ${i}`));
  let joined;
  const grown = await growth(() =>
    joined = all.reduce((so, next) => join(so, next))
  );
  assert(grown < 20e6, `${grown}`);
  assertEquals(joined.message, all.map(({ message }) => message).join("\n"));
  assert(is(joined, all[0]));
});
