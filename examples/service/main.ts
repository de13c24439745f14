// An HTTP service with request logs, masking and a graceful shutdown.
//
//   deno run --allow-net --unstable-no-legacy-abort examples/service/main.ts [port]
//   bun examples/service/main.ts [port]
import process from "node:process";
import { logRequests } from "../../log/http/mod.ts";
import * as middleware from "../../log/middleware/mod.ts";
import { context, log } from "../../mod.ts";
import { serve } from "../serve.ts";
import { routes } from "./routes.ts";
import { MemoryStore } from "./store.ts";

using sink = log.buffered(log.stdout);
const logger = new log.Logger(middleware.chain(
  sink.isTerminal ? new log.PrettyHandler(sink) : new log.JsonHandler(sink),
  middleware.sample(),
  middleware.requestId(),
  middleware.contextAttrs(),
  middleware.stackOnError(),
  middleware.trimAttrs(2000),
  middleware.redact(["password"]),
  middleware.maskSecrets(),
));
log.setDefault(logger);

// Requests do not derive from this context, so a signal lets them finish.
using interrupt = context.withInterrupt(context.background());
{
  await using server = serve(
    logRequests(routes(new MemoryStore()), { maskIp: true }),
    Number(process.argv[2] ?? 8000),
  );
  logger.info("listening", { url: server.url });
  await interrupt.done();
  logger.info("shutting down", { why: interrupt.cause() });
}
logger.info("stopped");
