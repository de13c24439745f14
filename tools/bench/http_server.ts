// A server with one way of logging its requests, named by the argument. It prints
// its port, and then its processor time in milliseconds for each line of stdin.
import { AsyncLocalStorage } from "node:async_hooks";
import { Buffer } from "node:buffer";
import process from "node:process";
import { createInterface } from "node:readline";
import { logRequests } from "../../log/http/mod.ts";
import { JsonHandler, Logger } from "../../log/mod.ts";
import { peer } from "./suite.ts";

type Handler = (request: Request) => Response | Promise<Response>;

let count = 0;
const answer = (_: Request): Response =>
  Response.json({ id: count++, name: "widget", inStock: true });

// Both loggers go as far as UTF-8 bytes, as in the log suites.
export let written = 0;
const scratch = Buffer.alloc(4096);
const logger = new Logger(
  new JsonHandler({ write: (bytes) => void (written += bytes.length) }),
);

function handWritten(): Handler {
  const write = (line: string) => void (written += scratch.write(line));
  const pino = peer("pino")({ base: null }, { write });
  const scope = new AsyncLocalStorage();
  return (request) => {
    const start = performance.now();
    const child = pino.child({ request_id: crypto.randomUUID() });
    return scope.run(child, async () => {
      const response = await answer(request);
      const { method, url } = request;
      const duration = performance.now() - start;
      child.info({ method, url, status: response.status, duration }, "request");
      return response;
    });
  };
}

const ways: Record<string, () => Handler> = {
  default: () => logRequests(answer, { logger }),
  unmeasured: () => logRequests(answer, { logger, measure: false }),
  pino: handWritten,
  bare: () => answer,
};

const fetch = ways[process.argv[2]]();
const address = { hostname: "127.0.0.1", port: 0 };
const bun =
  (globalThis as { Bun?: { serve(options: object): { port: number } } }).Bun;
const { port } = bun?.serve({ ...address, fetch }) ??
  Deno.serve({ ...address, onListen() {} }, fetch).addr;
console.log(port);
for await (const _ of createInterface({ input: process.stdin })) {
  const { user, system } = process.cpuUsage();
  console.log((user + system) / 1000);
}
process.exit(0);
