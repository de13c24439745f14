import { writeFileSync } from "node:fs";
import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
} from "@std/assert";
import * as middleware from "../../log/middleware/mod.ts";
import * as a from "../../mod.ts";
import { bundle } from "../deps/esbuild.ts";
import { root, tempDir } from "../testing/process.ts";

async function loadCopy(): Promise<
  typeof a & { middleware: typeof middleware }
> {
  using dir = tempDir();
  const entry =
    `export * from "${root}mod.ts"; export * as middleware from "${root}log/middleware/mod.ts";`;
  writeFileSync(`${dir.path}/entry.ts`, entry);
  writeFileSync(
    `${dir.path}/copy.mjs`,
    bundle(`${dir.path}/entry.ts`, "--format=esm"),
  );
  return await import(`file://${dir.path}/copy.mjs`);
}

const b = await loadCopy();

test("two copies share sentinels, contexts and the ambient context", async () => {
  assert(a.chan.Chan !== b.chan.Chan);
  assertStrictEquals(b.context.Canceled, a.context.Canceled);
  const key = new a.context.Key<number>("k");
  const parent = a.context.withTimeout(
    a.context.withValue(a.context.background(), key, 1),
    60_000,
  );
  const child = a.context.withCancel(b.context.withCancel(parent));
  assertEquals([child.value(key), child.deadline()], [1, parent.deadline()]);
  assertStrictEquals(a.context.run(child, b.context.current), child);
  const waiting = new b.chan.Chan().recv(child);
  parent.cancel("why");
  assertEquals(child.cause(), "why");
  assert(a.errors.is(await assertRejects(() => waiting), b.context.Canceled));
});

test("two copies select on each other's channels", async () => {
  const [local, shared] = [
    new b.chan.Chan<number>(),
    new b.chan.SharedChan<number>(),
  ];
  const attached = a.chan.SharedChan.from(shared.handle);
  for (
    const [name, target] of [["local", local], ["shared", attached]] as const
  ) {
    const got = a.chan.select({ local, shared, never: b.chan.after(1e9) });
    await b.chan.select([target.sending(1)]);
    assertEquals((await got).case, name);
  }
  assertEquals(a.chan.selectSync([shared, b.chan.after(1)]).case, 1);
});

test("two copies share the default logger, attrs and request ids", () => {
  const lines: string[] = [];
  const previous = a.log.getDefault();
  const handler = middleware.chain(
    new b.log.TextHandler((line) => lines.push(line)),
    middleware.requestId(),
  );
  a.log.setDefault(new b.log.Logger(handler));
  const ctx = b.middleware.withRequestId(a.context.background(), "r");
  b.log.info(
    ctx,
    "m",
    a.log.attr("d", a.log.duration(1000)),
    a.log.group("g", b.log.attr("k", 1)),
  );
  a.log.setDefault(previous);
  assertEquals(lines.map((line) => line.split("msg=")[1]), [
    "m d=1s g.k=1 request_id=r",
  ]);
});
