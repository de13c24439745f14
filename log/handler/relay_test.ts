// A context and a logger that follow a call into a pool's worker.
import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { after, selectSync } from "../../chan/mod.ts";
import * as context from "../../context/mod.ts";
import { openPool } from "../../sync/testdata/open_pool.ts";
import { User } from "../../sync/testdata/pool_jobs.ts";
import * as middleware from "../middleware/mod.ts";
import {
  type HandlerOptions,
  JsonHandler,
  Level,
  LevelVar,
  Logger,
} from "../mod.ts";

const bg = context.background();

function recorder(options?: HandlerOptions, ...steps: middleware.Middleware[]) {
  // deno-lint-ignore no-explicit-any
  const lines: any[] = [];
  const handler = new JsonHandler(
    (line) => lines.push({ ...JSON.parse(line), time: undefined }),
    options,
  );
  return { lines, logger: new Logger(middleware.chain(handler, ...steps)) };
}

test("the context is ambient in the worker, with the values whose keys have an id", async () => {
  await using pool = openPool();
  assertStrictEquals(new context.Key("again", { id: "pool_jobs.user" }), User);
  const local = context.withValue(bg, new context.Key("local"), () => {});
  const ctx = middleware.withRequestId(
    context.withValue(local, User, { name: "ann" }),
    "r1",
  );
  assertEquals(await pool.run(ctx, "values"), [true, { name: "ann" }, "r1"]);
  assertEquals(await pool.run(bg, "values"), [true, undefined, undefined]);
  await assertRejects(
    () => pool.run(context.withValue(bg, User, () => {}), "values"),
    TypeError,
    `"user"`,
  );
  assertThrows(() => new context.Key("k", { id: "" }), TypeError, "id");
});

test("a worker's records pass through the pool's middleware, in the call's context", async () => {
  const { lines, logger } = recorder(
    {},
    middleware.requestId(),
    middleware.contextAttrs(),
    middleware.maskSecrets(),
  );
  await using pool = openPool({
    logger: logger.with({ service: "shop" }),
    data: { greet: true },
  });
  const request = middleware.addSecrets(
    middleware.withRequestId(bg, "r1"),
    "s3cret",
  );
  const ctx = middleware.withAttrs(request, {
    card: { logValue: () => "*4242" },
  });
  assertEquals(await pool.run(ctx, "logRich"), false);
  const common = { time: undefined, level: "INFO", service: "shop" };
  assertEquals(lines, [
    { ...common, msg: "starting" },
    {
      ...common,
      level: "ERROR",
      msg: "token *** and ***",
      bound: 1,
      g: {
        key: "hidden",
        took: 1.5e9,
        err: "outer: inner",
        map: { k: [{ x: 1 }, "[function ]"] },
      },
      request_id: "r1",
      card: "*4242",
      step: 2,
    },
    { ...common, msg: "nobody's" },
  ]);
});

test("no record is lost or out of order, even while the pool's thread is blocked", async () => {
  const { lines, logger } = recorder();
  await using pool = openPool({ logger });
  await pool.run(bg, "echo");
  const call = pool.run(bg, "chatter", 6000, 1000);
  selectSync([after(300)]);
  await call;
  assertEquals(lines.map(({ n }) => n), [...Array(6000).keys()]);
  await assertRejects(() => pool.run(bg, "fatal"));
  assertEquals(lines.at(-1).msg, "last words");
});

test("the level and the source are those that the pool's logger wants", async () => {
  const level = new LevelVar();
  const { lines, logger } = recorder({ level, addSource: true });
  await using pool = openPool({ logger });
  for (const each of [Level.Warn, Level.Debug]) {
    level.set(each);
    await pool.run(bg, "chatter", 1, 1);
  }
  assertEquals(lines.map(({ msg }) => msg), ["hidden", "line"]);
  assert(lines[0].source.file.endsWith("pool_jobs.ts"));
  assertThrows(
    () => openPool({ logger: console as never }),
    TypeError,
    "must be a Logger",
  );
});
