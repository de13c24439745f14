import { test } from "node:test";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { runScript } from "../../tools/testing/process.ts";
import { Logger, PrettyHandler, type PrettyOptions } from "../mod.ts";

function pretty(options?: PrettyOptions) {
  const lines: string[] = [];
  const handler = new PrettyHandler(
    (line) => lines.push(line.replace(/^[\d:.]{12} /, "")),
    options,
  );
  return { logger: new Logger(handler), lines };
}

test("attrs line up, on one line or one to a line", () => {
  const [one, many] = [pretty(), pretty({ multiline: true })];
  for (const { logger } of [one, many]) {
    logger.with({ id: 7 }).info("served", { user: { name: "a b" } });
    logger.error("bare");
  }
  assertEquals(one.lines, [
    'INFO  served                       id=7 user.name="a b"',
    "ERROR bare",
  ]);
  assertEquals(
    many.lines[0],
    'INFO  served\n                id: 7\n         user.name: "a b"',
  );
});

test("errors show their stack and causes, bound ones too", () => {
  const { logger, lines } = pretty();
  logger.with(new Error("outer", { cause: new TypeError("in\nner") })).error(
    "failed",
  );
  assertMatch(
    lines[0],
    /err="outer: in\\nner"\n {4}│ Error: outer\n {4}│ {3}at .*pretty_handler_test[^]*│ caused by TypeError: in\n {4}│ ner\n/,
  );
});

test("no text can reach the terminal as a control", () => {
  const { logger, lines } = pretty();
  const evil = "\x1b[2J\r\x07\x9b\u202e\n12:00:00.000 INFO forged";
  logger.withGroup(evil).info(
    evil,
    { [evil]: [evil], "\x7f": "\x7f" },
    new Error(evil),
  );
  assertEquals(lines.length, 1);
  assert(!/[\p{Cc}\u202e]/u.test(lines[0].replaceAll("\n    │", "")), lines[0]);
});

test("colour is for terminals without NO_COLOR", async () => {
  const script = `for (const isTerminal of [true, false]) {
    new log.Logger(new log.PrettyHandler({ isTerminal, write: log.stdout.write })).warn("m");
  }`;
  const colored = async (NO_COLOR: string) =>
    (await runScript(script, { env: { NO_COLOR } })).trim().split("\n").map((
      line,
    ) => line.includes("\x1b[33mWARN"));
  assertEquals([await colored(""), await colored("1")], [[true, false], [
    false,
    false,
  ]]);
});
