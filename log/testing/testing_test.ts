import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { spy } from "@std/testing/mock";
import * as middleware from "../middleware/mod.ts";
import * as log from "../mod.ts";
import { OtelHandler } from "../otel/mod.ts";
import { setPath } from "../testdata/lines.ts";
import { RecordingHandler, testHandler, TestOutputHandler } from "./mod.ts";

type Parsed = Record<string, unknown>;
type Make = (print: (line: string) => void) => log.Handler;

function parsePairs(line: string): Parsed {
  const record = {};
  for (const [, key, value] of line.matchAll(/(\S*)(?:=|: )(\S+)/g)) {
    setPath(record, key.replace('""', ""), value);
  }
  return record;
}

function parsePretty(line: string): Parsed {
  const [, time, level, msg, rest] = /^([\d:.]+ )?(\S+) +(\S+)([^]*)/.exec(
    line,
  )!;
  return { ...time && { time }, level, msg, ...parsePairs(rest) };
}

function run(make: Make, parse: (line: string) => Parsed = JSON.parse): void {
  const lines: string[] = [];
  testHandler(
    make((line) => lines.push(line)),
    () => lines.map((line) => parse(line)),
  );
}

const json: Make = (print) => new log.JsonHandler(print, { addSource: true });
const everyStep = () => [
  middleware.sample(),
  middleware.requestId(),
  middleware.contextAttrs(),
  middleware.stackOnError(),
  middleware.dedupe(),
  middleware.trimAttrs(99),
  middleware.redact(["password"]),
  middleware.maskSecrets(),
];

const handlers: Record<string, [Make, ((line: string) => Parsed)?]> = {
  JsonHandler: [json],
  TextHandler: [
    (print) => new log.TextHandler(print, { addSource: true }),
    parsePairs,
  ],
  PrettyHandler: [(print) => new log.PrettyHandler(print), parsePretty],
  "a multi-line PrettyHandler": [
    (print) => new log.PrettyHandler(print, { multiline: true }),
    parsePretty,
  ],
  TestOutputHandler: [
    (diagnostic) => new TestOutputHandler({ diagnostic }),
    parsePretty,
  ],
  MultiHandler: [
    (print) => new log.MultiHandler(json(print), log.DiscardHandler),
  ],
  "an empty chain": [(print) => middleware.chain(json(print))],
  "a chain of every step": [
    (print) => middleware.chain(json(print), ...everyStep()),
  ],
  OtelHandler: [(print) =>
    new OtelHandler({
      emit(
        { timestamp, severityText, body, attributes }: Record<string, object>,
      ) {
        print(
          JSON.stringify({
            time: timestamp,
            level: severityText,
            msg: body,
            ...attributes,
          }),
        );
      },
    })],
};

for (const [name, [make, parse]] of Object.entries(handlers)) {
  test(`${name} passes the kit`, () => run(make, parse));
}

test("RecordingHandler passes the kit", () => {
  const handler = new RecordingHandler();
  testHandler(
    handler,
    () =>
      handler.records.map(({ time, level, message, attrs }) => ({
        ...time && { time },
        level,
        msg: message,
        ...attrs,
      })),
  );
});

/** A JSON handler with some methods replaced, in its children too. */
function broken(
  fault: (
    inner: log.Handler,
    wrap: (h: log.Handler) => log.Handler,
  ) => Partial<log.Handler>,
): Make {
  const wrap = (inner: log.Handler): log.Handler => ({
    enabled: () => true,
    handle: (ctx, record) => inner.handle(ctx, record),
    withAttrs: (attrs) => wrap(inner.withAttrs(attrs)),
    withGroup: (name) => wrap(inner.withGroup(name)),
    ...fault(inner, wrap),
  });
  return (print) => wrap(json(print));
}

function altering(change: (record: log.LogRecord) => unknown): Make {
  return broken((inner) => ({
    handle: (ctx, record) => (change(record), inner.handle(ctx, record)),
  }));
}

function mapping(change: (attr: log.Attr) => log.Attr): Make {
  return altering((record) => record.attrs = record.attrs.map(change));
}

const faults: Record<string, Make> = {
  "write each record once": broken(() => ({ handle() {} })),
  "write the attrs given to withAttrs": broken((inner, wrap) => ({
    withAttrs: () => wrap(inner),
  })),
  "under withGroup": broken((inner, wrap) => ({
    withGroup: () => wrap(inner),
  })),
  "withGroup that gets no attrs": altering((record) =>
    record.add({ extra: 1 })
  ),
  "leave out the time": altering((record) => record.time ??= 0),
  "leave out the source": altering((record) =>
    record.source ??= { function: "", file: "f", line: 1 }
  ),
  "neither key nor value": mapping((a) => log.attr(a.key, a.value ?? "nil")),
  "inline a group": mapping((a) => log.attr(a.key || "_", a.value)),
  "resolve a LogValuer": mapping((a) =>
    log.kindOf(a.value) === "logValuer" ? log.attr(a.key, "?") : a
  ),
};

for (const [rule, make] of Object.entries(faults)) {
  test(`the kit catches a handler that breaks "${rule}"`, () => {
    assertThrows(() => run(make), AggregateError, rule);
  });
}

test("TestOutputHandler prints every level through the test", (t) => {
  const diagnostic = spy();
  new log.Logger(new TestOutputHandler({ diagnostic })).debug("detail");
  assertEquals(diagnostic.calls.length, 1);
  assertMatch(diagnostic.calls[0].args[0] as string, /DEBUG detail$/);
  const onError = spy();
  new log.Logger(new TestOutputHandler(t, { onError })).info(
    "printed through the test",
  );
  assertEquals(onError.calls, []);
});
