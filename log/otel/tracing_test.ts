import { test } from "node:test";
import { assert, assertEquals } from "@std/assert";
import { serve } from "../../examples/serve.ts";
import {
  AsyncLocalStorageContextManager,
  BasicTracerProvider,
  context,
  LoggerProvider,
  trace,
} from "../../tools/deps/otel.ts";
import { isDeno, startScript } from "../../tools/testing/process.ts";
import { Logger } from "../mod.ts";
import { OtelHandler } from "./mod.ts";

test("a record has the active span", async () => {
  const spans = [];
  const onEmit = (record) => spans.push(record.spanContext?.spanId);
  const provider = new LoggerProvider({ processors: [{ onEmit }] });
  const logger = new Logger(new OtelHandler(provider.getLogger("test")));
  context.setGlobalContextManager(
    new AsyncLocalStorageContextManager().enable(),
  );
  try {
    const span = new BasicTracerProvider().getTracer("test").startSpan("work");
    await context.with(trace.setSpan(context.active(), span), async () => {
      await null;
      logger.info("inside");
    });
    logger.info("outside");
    assertEquals(spans, [span.spanContext().spanId, undefined]);
  } finally {
    context.disable();
  }
});

test("under OTEL_DENO, lines reach the collector and one traceparent is sent", {
  skip: !isDeno,
}, async () => {
  const [bodies, parents] = [[], []];
  await using collector = serve(async (request) => {
    if (request.url.endsWith("/called")) {
      parents.push(request.headers.get("traceparent"));
    }
    const text = await request.text();
    if (request.url.endsWith("/v1/logs")) bodies.push(text);
    return Response.json({});
  });
  const traceId = "0af7651916cd43dd8448eb211c80319c";
  const { stdout, stderr } = await startScript(
    `import { logFetch, logRequests } from "gostd/log/http/mod.ts";
    log.info("by default");
    const logger = new log.Logger(new log.JsonHandler(log.stdout));
    const call = logFetch(fetch, { logger });
    const server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      logRequests(() => call("${collector.url}/called"), { logger }),
    );
    const socket = await Deno.connect({ port: server.addr.port });
    await socket.write(new TextEncoder().encode(
      "GET /100%s HTTP/1.1\\r\\nhost: h\\r\\nconnection: close\\r\\ntraceparent: 00-${traceId}-b7ad6b7169203331-01\\r\\n\\r\\n",
    ));
    await new Response(socket.readable).text();
    await server.shutdown();`,
    {
      allow: ["--allow-net=127.0.0.1"],
      env: {
        OTEL_DENO: "true",
        OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
        OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      },
    },
  ).outcome;
  assertEquals([parents.length, parents[0].length, parents[0].slice(3, 35)], [
    1,
    55,
    traceId,
  ]);
  assert(
    stderr.includes("INFO by default") && !stdout.includes("by default"),
    stderr,
  );
  assertEquals(stdout.trim().split("\n").map((line) => JSON.parse(line).path), [
    "/called",
    "/100%s",
  ]);
  for (const text of ["by default", "/100%s"]) {
    assert(bodies.join().includes(text), text);
  }
});
