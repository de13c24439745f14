import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { deadline, delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import * as context from "../context/mod.ts";
import { is } from "../errors/mod.ts";
import { isPending, turn } from "../tools/testing/turns.ts";
import { checkLeaks } from "./debug/mod.ts";
import {
  ErrGroup,
  first,
  gather,
  hedge,
  onceValue,
  Pool,
  SingleFlight,
} from "./mod.ts";

const bg = context.background();
const [ErrA, ErrB] = [new Error("a"), new Error("b")];
const forever = (ctx: context.Context) => context.sleep(Infinity, ctx);
const fail = (error: unknown) => () => Promise.reject(error);

test("an ErrGroup's first failure cancels the rest, and none is lost", async () => {
  using _ = checkLeaks();
  const group = new ErrGroup(bg);
  group.go(({ signal }) => delay(60_000, { signal }).catch(fail(ErrB)));
  group.go(() => {
    throw ErrA;
  });
  assertStrictEquals(
    await assertRejects(() => deadline(group.wait(), 50_000)),
    ErrA,
  );
  assertEquals([group.errors, group.ctx.cause()], [[ErrA, ErrB], ErrA]);
});

test("an ErrGroup keeps to its limit, in order", async () => {
  const group = new ErrGroup(undefined, { limit: 2 });
  const started: number[] = [];
  let [running, peak] = [0, 0];
  for (const n of [1, 2, 3, 4, 5]) {
    group.go(async () => {
      started.push(n);
      peak = Math.max(peak, ++running);
      await turn();
      running--;
    });
  }
  assert(!group.tryGo(() => started.push(6)));
  await group.wait();
  assertEquals([started, peak, group.ctx.err()], [
    [1, 2, 3, 4, 5],
    2,
    context.Canceled,
  ]);
  assertThrows(() => new ErrGroup(bg, { limit: 0 }), RangeError, "limit");
});

test("a task that throws undefined still fails its group", async () => {
  const group = new ErrGroup();
  group.go(fail(undefined));
  await assertRejects(() => group.wait(), Error, "undefined");
});

test("gather keeps the tasks' order and types", async () => {
  using _ = checkLeaks();
  const [n, text]: [number, string] = await gather(bg, [
    () => turn().then(() => 1),
    () => "b",
  ]);
  assertEquals([n, text, await gather(bg, [])], [1, "b", []]);
});

test("gather cancels on failure, starts no more, and joins real failures", async () => {
  using _ = checkLeaks();
  let late = false;
  const tasks = [forever, fail(ErrA), () => late = true];
  assertStrictEquals(
    await assertRejects(() => gather(bg, tasks, { limit: 2 })),
    ErrA,
  );
  assert(!late);
  const all = await assertRejects(
    () => gather(bg, [fail(ErrA), fail(ErrB)]),
    AggregateError,
  );
  assertEquals(all.errors, [ErrA, ErrB]);
});

test("first gives the first success and cancels the losers", async () => {
  using _ = checkLeaks();
  assertEquals(
    await first<unknown>(bg, [forever, fail(ErrA), () => turn().then(() => 1)]),
    1,
  );
  const slowA = () => turn().then(fail(ErrA));
  const all = await assertRejects(
    () => first(bg, [slowA, fail(ErrB)]),
    AggregateError,
  );
  assertEquals(all.errors, [ErrA, ErrB]);
  await assertRejects(() => first(bg, []), RangeError, "no tasks");
});

test("a cancelled caller leaves tasks that ignore their context", async () => {
  const ctx = context.withCancel(bg);
  const deaf = [() => new Promise(() => {})];
  const calls = [
    gather(ctx, deaf),
    first(ctx, deaf),
    hedge(ctx, deaf, { delay: 1e9 }),
  ];
  ctx.cancel(ErrA);
  for (const result of await Promise.allSettled(calls)) {
    assert(result.status === "rejected" && is(result.reason, ErrA));
  }
});

test("hedge waits out the delay, but not after a failure", async () => {
  using _ = checkLeaks();
  using time = new FakeTime(0);
  const started: number[] = [];
  const tasks = [forever, fail(ErrA), forever, () => "won", forever].map(
    (task) => (ctx: context.Context) => (started.push(time.now), task(ctx)),
  );
  const result = hedge<unknown>(bg, tasks, { delay: 50 });
  time.tick(50);
  assert(await isPending(result));
  time.tick(50);
  assertEquals([await result, started], ["won", [0, 50, 50, 100]]);
  assert(!time.next());
  await assertRejects(() => hedge(bg, [], {} as never), TypeError, "hedge");
});

test("one caller's cancellation does not fail a flight", async () => {
  using _ = checkLeaks();
  const key = new context.Key<string>("k");
  const [flights, gate] = [new SingleFlight(), Promise.withResolvers<void>()];
  const ctx = context.withCancel(context.withValue(bg, key, "value"));
  const task = (own: context.Context) =>
    gate.promise.then(() => own.err() ?? own.value(key));
  const [leader, follower] = [
    flights.do("k", task, ctx),
    flights.do("k", fail(ErrA)),
  ];
  ctx.cancel();
  await assertRejects(() => leader, Error, "canceled");
  gate.resolve();
  assertEquals(await follower, "value");
  await assertRejects(() => flights.do("k", fail(ErrA)), Error, "a");
});

test("a flight ends with its last caller, and can be forgotten", async () => {
  using _ = checkLeaks();
  const [flights, ctx] = [new SingleFlight(), context.withCancel(bg)];
  const old = flights.do("k", forever, ctx);
  flights.forget("k");
  const fresh = flights.do("k", () => turn().then(() => 1));
  ctx.cancel();
  await assertRejects(() => old);
  assertEquals(await Promise.all([fresh, flights.do("k", () => 2)]), [1, 1]);
});

test("onceValue repeats a value or a throw", () => {
  let calls = 0;
  const value = onceValue(() => ++calls);
  const broken = onceValue(() => {
    throw new Error(`call ${++calls}`);
  });
  assertEquals([value(), value()], [1, 1]);
  assertThrows(broken, Error, "call 2");
  assertThrows(broken, Error, "call 2");
  const cyclic: () => unknown = onceValue(() => cyclic());
  assertThrows(cyclic, TypeError, "depends on itself");
});

test("a pool reuses up to its limit", () => {
  const pool = new Pool(() => "new", { maxIdle: 1 });
  pool.put("kept");
  pool.put("dropped");
  assertEquals([pool.get(), pool.get()], ["kept", "new"]);
});
