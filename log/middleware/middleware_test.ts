import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertMatch,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { background, withCancel } from "../../context/mod.ts";
import { join } from "../../errors/mod.ts";
import { fc } from "../../tools/deps/fast_check.ts";
import { runScript } from "../../tools/testing/process.ts";
import {
  duration,
  getDefault,
  group,
  JsonHandler,
  PrettyHandler,
  TextHandler,
} from "../mod.ts";
import { capture } from "../testdata/lines.ts";
import * as m from "./mod.ts";

const bg = background();
const text = (...steps: m.Middleware[]) =>
  capture(TextHandler, {}, (h) => m.chain(h, ...steps));

test("context attrs land at the top level, and children leak nothing", () => {
  const { logger, lines } = text(m.requestId(), m.contextAttrs());
  const ctx = m.withAttrs(m.withRequestId(bg, "r1"), { tenant: "t" });
  m.withAttrs(ctx, { sibling: 1 });
  const parent = logger.with({ a: 1 }).withGroup("g");
  parent.with({ b: 2 }).info(ctx, "child", { c: 3 });
  parent.info("parent");
  logger.with({ request_id: "r1" }).info(m.withRequestId(bg, "r1"), "bound");
  assertEquals(lines, [
    "level=INFO msg=child a=1 g.b=2 g.c=3 request_id=r1 tenant=t",
    "level=INFO msg=parent a=1",
    "level=INFO msg=bound request_id=r1",
  ]);
  assertStrictEquals(m.loggerFrom(m.withLogger(bg, parent)), parent);
  assertStrictEquals(m.loggerFrom(bg), getDefault());
  assertThrows(() => text(null!), TypeError, "number 1");
});

function everywhere(key: string, secret: string) {
  const inner = Object.assign(new Error(`${key}=${secret}`), { [key]: secret });
  return {
    list: [{ [key]: secret }],
    map: new Map([[key, secret]]),
    headers: new Headers({ [key]: secret }),
    url: new URL(`http://host/?${key}=${secret}`),
    lazy: { logValue: () => ({ [key]: { deeper: secret } }) },
    body: JSON.stringify({ [key]: [secret] }),
    err: new Error("outer", { cause: join(inner) }),
  };
}

for (
  const [name, step] of Object.entries({
    maskSecrets: m.maskSecrets,
    redact: () => m.redact(["PassWord"]),
  })
) {
  test(`${name} reaches everywhere, and changes no caller's object`, () => {
    for (const Kind of [JsonHandler, TextHandler, PrettyHandler]) {
      for (const errors of ["detail", "message"] as const) {
        const { logger, lines } = capture(
          Kind,
          { errors },
          (h) => m.chain(h, step()),
        );
        const fields = everywhere("passWORD", "hunter2");
        logger.with(fields).withGroup("g").info(
          m.addSecrets(bg, "hunter2"),
          "password=hunter2",
          group("h", fields),
        );
        assert(
          !lines[0].includes("hunter2") && lines[0].split("***").length > 14,
          lines[0],
        );
        assertEquals([fields.list[0].passWORD, fields.map.get("passWORD")], [
          "hunter2",
          "hunter2",
        ]);
      }
    }
  });
}

test("rewriting leaves everything else as it would have been written", () => {
  const cyclic: unknown[] = [];
  cyclic.push(cyclic);
  const fields = {
    ...everywhere("k", "v"),
    cyclic,
    d: duration(5),
    at: new Date(0),
    bytes: Uint8Array.of(1),
    e: {},
  };
  for (const errors of ["detail", "message"] as const) {
    const [plain, chained] = [undefined, m.redact(["other"])].map((step) =>
      capture(JsonHandler, { errors }, (h) => step ? m.chain(h, step) : h)
    );
    for (const { logger } of [plain, chained]) logger.info("m", fields);
    assertEquals(chained.lines, plain.lines);
  }
});

test("redact follows paths", () => {
  const { logger, lines } = text(m.redact(["user.cards.number", "*.pin"]));
  logger.withGroup("User").info("m", {
    cards: [{ number: 1, kind: 2 }],
    pin: 3,
    number: 4,
  });
  logger.info("m", { "user.cards.number": 5, pin: 6 });
  assertEquals(lines, [
    'level=INFO msg=m User.cards="[{number:*** kind:2}]" User.pin=*** User.number=4',
    "level=INFO msg=m user.cards.number=*** pin=6",
  ]);
  assertThrows(() => m.redact("password" as never), TypeError, "array of keys");
});

test("a child's secret is masked for its request, and no other", () => {
  const { logger, lines } = text(m.maskSecrets("#"));
  const app = m.addSecrets(bg, "app-key", "", undefined);
  const [request, other] = [
    m.withRequestId(app, "1"),
    m.withRequestId(app, "2"),
  ];
  m.addSecrets(withCancel(request), "a b", "abc", "bcd", "4711");
  for (const ctx of [request, other]) {
    logger.info(ctx, "app-key,abcd", {
      url: "a%20b",
      pin: 4711,
      abc: new TextEncoder().encode("abc"),
    });
  }
  assertEquals(lines, [
    "level=INFO msg=#,# url=# pin=# #=#",
    'level=INFO msg=#,abcd url=a%20b pin=4711 abc="abc"',
  ]);
});

test("trimming splits no character and exposes no part of a secret, in either order", () => {
  const property = fc.property(fc.nat(30), fc.boolean(), (limit, trimFirst) => {
    const steps = [m.trimAttrs(limit), m.maskSecrets()];
    const { logger, objects } = capture(
      JsonHandler,
      {},
      (h) => m.chain(h, ...trimFirst ? steps : steps.reverse()),
    );
    logger.info(m.addSecrets(bg, "SECRET"), "m", {
      v: ["a😀e\u0301👩‍👩‍👧SECRET tail of the value"],
    });
    const [value] = objects()[0].v;
    assertMatch(value, /^(a(😀(e\u0301(👩‍👩‍👧[* a-z]*)?)?)?)?\.\.\.$/u);
    assert(value.length <= limit + 3);
  });
  fc.assert(property, { seed: 8, numRuns: 150 });
});

test("stackOnError applies at Error and above, from the caller", () => {
  const { logger, objects } = capture(
    JsonHandler,
    {},
    (h) => m.chain(h, m.stackOnError()),
  );
  for (const level of [7, 8, 12]) logger.log(bg, level, "m");
  const stacks = objects().map(({ stacktrace }) =>
    /^at .*middleware_test\.ts:\d+/.test(stacktrace)
  );
  assertEquals(stacks, [false, true, true]);
});

test("sample passes the first and every nth, and reports the rest", () => {
  using time = new FakeTime();
  const { logger, lines } = text(
    m.sample({ first: 2, thereafter: 3, interval: 100 }),
  );
  for (let n = 1; n <= 6; n++) logger.info("flood", { n });
  logger.info("other");
  time.tick(100);
  logger.info("flood", { n: 7 });
  assertEquals(lines.map((line) => line.replace(/level=\S+ msg=/, "")), [
    ...["flood n=1", "flood n=2", "flood n=5", "other"],
    ...['"log records dropped" dropped=3', "flood n=7"],
  ]);
  for (let n = 0; n < 9; n++) logger.error("never sampled");
  assertEquals(lines.length, 15);
});

test("sample reports at exit", async () => {
  const stdout = await runScript(
    `import { chain, sample } from "gostd/log/middleware/mod.ts";
    const handler = new log.TextHandler(log.buffered(log.stdout));
    new log.Logger(chain(handler, sample({ first: 0, interval: 1e9 }))).info("m");`,
  );
  assertMatch(stdout, /^\S+ level=WARN msg="log records dropped" dropped=1\n$/);
});

test("dedupe keeps the last value, and merges groups", () => {
  const { logger, lines } = text(m.dedupe());
  logger.with({ a: 1 }, group("g", { x: 1, y: 1 })).info(
    "m",
    { b: 2 },
    group("", { a: 3 }),
    group("g", { x: 4 }),
  );
  assertEquals(lines, ["level=INFO msg=m a=3 g.x=4 g.y=1 b=2"]);
});
