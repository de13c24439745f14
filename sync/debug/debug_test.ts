import { test } from "node:test";
import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { Chan, select } from "../../chan/mod.ts";
import { background, withCancel } from "../../context/mod.ts";
import { startScript } from "../../tools/testing/process.ts";
import * as debug from "./mod.ts";

test("waits are listed with kind, age and call site, only while on", () => {
  const ch = new Chan();
  ch.recv();
  assertEquals(debug.waits(), []);
  using _ = debug.enable();
  select([ch]);
  const line = +/debug_test\.ts:(\d+)/.exec(new Error().stack!)![1] - 1;
  const [wait, ...others] = debug.waits();
  assertEquals([wait.kind, others], ["select", []]);
  assert(
    wait.age >= 0 && wait.site.endsWith(`debug_test.ts:${line}`),
    wait.site,
  );
  assertMatch(debug.dump(), /^ {2}select, for \d+ ms, at /);
  ch.close();
  assertEquals(debug.waits(), []);
});

test("checkLeaks fails on a blocked wait and an uncancelled context", () => {
  assertThrows(
    () => {
      using _ = debug.checkLeaks();
      withCancel(background()).cancel();
      withCancel(background()).done();
      assertEquals(debug.contexts().map(({ kind }) => kind), ["withCancel"]);
    },
    Error,
    "Leaked 1 blocked waits and 1 uncancelled contexts",
  );
});

const prelude =
  `import * as debug from "gostd/sync/debug/mod.ts"; debug.enable();`;

for (const form of ["await ", ""]) {
  test(`a deadlock is reported once (${form}at the top level)`, async () => {
    const { stderr } = await startScript(`${prelude}
      const mutex = new sync.Mutex(); await mutex.lock();
      ${form}mutex.lock();`).outcome;
    assertMatch(
      stderr,
      /deadlock.*\n {2}Mutex\.lock, for \d+ ms, at .*script\.ts:3\n/,
    );
    assertEquals(stderr.split("deadlock").length, 2);
  });
}

test("a wait that a timer will finish is no deadlock", async () => {
  const { stderr, code } = await startScript(`${prelude}
    const ch = new chan.Chan();
    setTimeout(() => ch.close(), 600);
    await ch.recv();`).outcome;
  assertEquals([stderr, code], ["", 0]);
});
