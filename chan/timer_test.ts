import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "@std/assert";
import { spy } from "@std/testing/mock";
import { FakeTime } from "@std/testing/time";
import { runScript } from "../tools/testing/process.ts";
import { isPending } from "../tools/testing/turns.ts";
import { afterFunc, Ticker, Timer } from "./mod.ts";

test("a timer gives one tick, with the time it fell due", async () => {
  using time = new FakeTime(0);
  const timer = new Timer(100);
  const got = timer.chan.recv();
  time.tick(99);
  assert(await isPending(got));
  time.tick(50);
  assertEquals((await got).value, new Date(100));
  assertEquals([timer.chan.tryRecv(), timer.stop()], [undefined, false]);
});

test("no stale tick survives stop or reset", () => {
  using time = new FakeTime(0);
  const timer = new Timer(10);
  time.tick(20);
  assertEquals([timer.reset(10), timer.chan.tryRecv()], [true, undefined]);
  time.tick(20);
  assertEquals([timer.stop(), timer.chan.tryRecv()], [true, undefined]);
});

test("a reset reaches a receiver that is already waiting", async () => {
  using time = new FakeTime(0);
  const timer = new Timer(10);
  const got = timer.chan.recv();
  timer.stop();
  assert(!time.next());
  timer.reset(2 ** 32);
  time.tick(2 ** 32);
  assertEquals((await got).value, new Date(2 ** 32));
});

test("a slow reader skips ticks, and the ticker keeps its phase", async () => {
  using time = new FakeTime(0);
  using ticker = new Ticker(10);
  time.tick(45);
  assertEquals(await ticker.chan.recvMany(9), [new Date(10)]);
  const next = [ticker.chan.recv(), ticker.chan.recv()];
  time.tick(15);
  assertEquals((await Promise.all(next)).map((got) => +got.value!), [50, 60]);
  assert(!time.next());
  assertThrows(() => ticker.reset(0), RangeError, "above zero");
  assertThrows(() => new Timer(NaN), RangeError);
});

test("afterFunc can be stopped and reset", () => {
  using time = new FakeTime();
  const fn = spy();
  const call = afterFunc(10, fn);
  assert(call.reset(20));
  time.tick(19);
  assertEquals(fn.calls.length, 0);
  time.tick(1);
  assertEquals([fn.calls.length, call.reset(5), call.stop()], [1, false, true]);
  assert(!time.next());
});

test("a timer keeps the process alive only while waited on", async () => {
  const stdout = await runScript(`
    new chan.Ticker(5);
    const got = await chan.select({ long: chan.after(1e9), short: chan.after(10) });
    console.log(got.case);`);
  assertEquals(stdout, "short\n");
});
