// Answers with the row and the handler that a request names, to compare wrapped with bare.
// deno-lint-ignore-file no-explicit-any
import { logFetch, logRequests } from "../../../log/http/mod.ts";
import { JsonHandler, Logger } from "../../../log/mod.ts";
import { Hono } from "../../deps/hono.ts";

const { Bun, Deno } = globalThis as any;
const bytes = (text: string) => new TextEncoder().encode(text);
const LONG = "héllo ".repeat(2000);

interface Given {
  upstream: string;
  file: string;
  fetch: typeof fetch;
}

function stream(isSlow: boolean): ReadableStream {
  const parts = ["one", "two"];
  return new ReadableStream({
    async pull(controller) {
      if (isSlow) await new Promise((resolve) => setTimeout(resolve, 5));
      if (parts.length > 0) controller.enqueue(bytes(parts.shift()!));
      else controller.close();
    },
  });
}

function form(): FormData {
  const data = new FormData();
  data.set("a", "b");
  return data;
}

const sized = (length: number) => ({
  headers: { "content-length": `${length}` },
});

const bodies: Record<string, (given: Given) => any> = {
  text: () => "héllo",
  long: () => LONG,
  blank: () => "",
  bytes: () => bytes(LONG),
  blob: () => new Blob([LONG], { type: "text/css" }),
  params: () => new URLSearchParams({ a: "é" }),
  form,
  quickStream: () => stream(false),
  slowStream: () => stream(true),
  blobStream: () => new Blob([LONG]).stream(),
  ...Bun && {
    file: ({ file }: Given) => Bun.file(file),
    fileStream: ({ file }: Given) => Bun.file(file).stream(),
  },
  ...Deno && { fileStream: ({ file }: Given) => Deno.openSync(file).readable },
};

const rows: Record<string, (given: Given) => Response | Promise<Response>> = {
  json: () => Response.json({ a: "é" }, { status: 201, statusText: "Made" }),
  empty: () => new Response(),
  noContent: () => new Response(null, { status: 204 }),
  redirect: () => Response.redirect("http://127.0.0.1/", 302),
  cookies: () =>
    new Response("", { headers: [["set-cookie", "a=1"], ["set-cookie", "b"]] }),
  sizedText: () => new Response("abc", sized(3)),
  sizedStream: () => new Response(stream(true), sized(6)),
  async manual({ upstream }) {
    const body = await (await fetch(`${upstream}/zipped`)).arrayBuffer();
    const headers = { "content-encoding": "gzip" };
    return new Response(body, { headers, encodeBody: "manual" } as any);
  },
  ...Bun && {
    missing: () => new Response(Bun.file("/no/such/file")),
    generator: () =>
      new Response(async function* () {
        yield "one";
        yield bytes("two");
      } as any),
    direct: () =>
      new Response(
        new ReadableStream({
          type: "direct",
          pull: (sink: any) => void (sink.write("one"), sink.close()),
        } as any),
      ),
  },
};
for (const path of ["plain", "chunked", "gzip", "gzipChunked"]) {
  rows[`proxy_${path}`] = (given) => given.fetch(`${given.upstream}/${path}`);
}
rows.rewrapped = async ({ upstream }) => {
  const response = await fetch(`${upstream}/plain`);
  return new Response(response.body, response);
};
rows.rewrappedLate = async ({ upstream }) => {
  const response = await fetch(`${upstream}/late`);
  return new Response(response.body, { headers: response.headers });
};
rows.rewrappedText = () => new Response(new Response(LONG).body);
for (const [name, make] of Object.entries(bodies)) {
  rows[name] = (given) => new Response(make(given));
  const post = (given: Given): any => (
    { method: "POST", body: make(given), duplex: "half" }
  );
  rows[`send_${name}`] = (given) =>
    given.fetch(`${given.upstream}/echo`, post(given));
  rows[`sendRequest_${name}`] = (given) =>
    given.fetch(new Request(`${given.upstream}/echo`, post(given)));
}
const logger = new Logger(new JsonHandler((line) => console.log(line)));
const modes = {
  bare: undefined,
  logged: { logger },
  detailed: { logger, body: 100, headers: true, propagate: () => true },
  unmeasured: { logger, measure: false },
};

const handlers: Record<string, (request: Request, info: any) => any> = {};
for (const [mode, options] of Object.entries(modes)) {
  const call = options ? logFetch(fetch, options) : fetch;
  const plain = (request: Request) =>
    rows[request.headers.get("x-row")!]({
      upstream: request.headers.get("x-upstream")!,
      file: request.headers.get("x-file")!,
      fetch: (input, init) => call(input, init),
    });
  const hono = new Hono().all("*", (c) => plain(c.req.raw)).fetch;
  handlers[mode] = options ? logRequests(plain, options) : plain;
  handlers[`hono ${mode}`] = options ? logRequests(hono, options) : hono;
}

function handle(request: Request, info: any): any {
  const handler = handlers[request.headers.get("x-handler")!];
  return handler ? handler(request, info) : Response.json(Object.keys(rows));
}

const onListen = ({ port }: any) => console.log(JSON.stringify({ port }));
const address = { hostname: "127.0.0.1", port: 0 };
Deno?.serve({ ...address, onListen }, handle);
if (Bun) {
  const error = () => new Response("no such file", { status: 404 });
  onListen(Bun.serve({ ...address, fetch: handle, error }));
}

export const worker = { fetch: handle };
