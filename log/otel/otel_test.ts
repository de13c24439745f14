import { test } from "node:test";
import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { serve } from "../../examples/serve.ts";
import {
  BatchLogRecordProcessor,
  LoggerProvider,
  OTLPLogExporter,
} from "../../tools/deps/otel.ts";
import { logRequests } from "../http/mod.ts";
import { duration, group, Logger } from "../mod.ts";
import { OtelHandler } from "./mod.ts";

// deno-lint-ignore no-explicit-any
function plain(value: any): unknown {
  if (value.arrayValue) return value.arrayValue.values.map(plain);
  const pairs = value.attributes ?? value.kvlistValue?.values;
  if (!pairs) return Object.values(value)[0];
  return Object.fromEntries(
    pairs.map((
      pair: { key: string; value: unknown },
    ) => [pair.key, plain(pair.value)]),
  );
}

test("records reach an OTLP receiver through the real SDK", async () => {
  // deno-lint-ignore no-explicit-any
  const received: any[] = [];
  await using receiver = serve(async (request) => {
    received.push(
      ...(await request.json()).resourceLogs[0].scopeLogs[0].logRecords,
    );
    return Response.json({}, { headers: { connection: "close" } });
  });
  const exporter = new OTLPLogExporter({ url: `${receiver.url}/v1/logs` });
  const provider = new LoggerProvider({
    processors: [new BatchLogRecordProcessor({ exporter })],
  });
  const logger = new Logger(
    new OtelHandler(provider.getLogger("test"), {
      level: -99,
      addSource: true,
    }),
  );

  logger.with({ a: 1 }).withGroup("g").warn(
    "nested",
    group("h", { list: [true, "x"] }),
    { d: duration(2), at: new Date(0) },
  );
  logger.error("failed", new TypeError("outer", { cause: new Error("inner") }));
  const traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
  const handler = logRequests(() => new Response(null), { logger });
  await handler(new Request("http://localhost/", { headers: { traceparent } }));
  for (const level of [-99, -4, 2, 12, 99]) {
    logger.log(undefined, level, "level");
  }
  await provider.shutdown();

  assertEquals(received.map((each) => each.severityNumber), [
    13,
    17,
    9,
    1,
    5,
    11,
    21,
    24,
  ]);
  const [nested, failed, traced] = received;
  const attrs = [nested, failed].map(plain) as Record<string, string>[];
  assertEquals([nested.body.stringValue, nested.severityText], [
    "nested",
    "WARN",
  ]);
  assertEquals([attrs[0].a, attrs[0].g] as unknown, [1, {
    h: { list: [true, "x"] },
    d: 2e6,
    at: "1970-01-01T00:00:00.000Z",
  }]);
  assertMatch(attrs[0]["code.file.path"], /otel_test\.ts$/);
  assertEquals([attrs[1]["exception.type"], attrs[1]["exception.message"]], [
    "TypeError",
    "outer: inner",
  ]);
  assertMatch(
    attrs[1]["exception.stacktrace"],
    /otel_test\.ts[^]*Caused by: Error: inner/,
  );
  assertEquals(
    `00-${traced.traceId}-${traced.spanId}-0${traced.flags}`,
    traceparent,
  );
  assertEquals(nested.traceId, undefined);
});

test("a provider given in place of a logger is refused", () => {
  assertThrows(
    () => new OtelHandler(new LoggerProvider() as never),
    TypeError,
    "getLogger",
  );
});
