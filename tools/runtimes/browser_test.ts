// Needs Chromium: on the PATH as `chromium`, or named by CHROMIUM.
import { readFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { serve } from "../../examples/serve.ts";
import { Cond, Mutex } from "../../sync/mod.ts";
import { bundle } from "../deps/esbuild.ts";
import { chromium } from "../deps/playwright.ts";
import { root, startCommand, succeed, tempDir } from "../testing/process.ts";
import { checkEdgeExample } from "./testdata/edge_checks.ts";

/** Serves a cross-origin isolated site. */
function isolated(read: (path: string) => string): ReturnType<typeof serve> {
  return serve(({ url }) =>
    new Response(read(new URL(url).pathname), {
      headers: {
        "content-type": url.endsWith(".js") ? "text/javascript" : "text/html",
        "cross-origin-opener-policy": "same-origin",
        "cross-origin-embedder-policy": "require-corp",
      },
    })
  );
}

async function launch(): ReturnType<typeof chromium.launch> {
  const executablePath =
    (await succeed(startCommand(["which", process.env.CHROMIUM ?? "chromium"])))
      .trim();
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
  ];
  return await chromium.launch({ executablePath, args });
}

test("the edge example and a SharedChan work on a cross-origin isolated page", async () => {
  const script = bundle(
    new URL("./testdata/page.ts", import.meta.url),
    "--format=esm",
    "--target=es2022",
  );
  await using server = isolated((path) =>
    path.endsWith(".js") ? script : "<!doctype html>"
  );
  await using browser = await launch();
  const page = await browser.newPage();
  await page.goto(server.url);

  let output = "";
  const grown = new Cond(new Mutex());
  page.on(
    "console",
    (message) => (output += `${message.text()}\n`, grown.broadcast()),
  );
  async function logged(text: string): Promise<string> {
    using _ = await grown.mutex.lock();
    while (!output.includes(text)) {
      await grown.wait(AbortSignal.timeout(30_000));
    }
    return output;
  }
  async function send(path: string, id: string): Promise<Response> {
    const call =
      `import("/page.js").then((m) => m.send("${path}", "${id}")).then((r) => r.text())`;
    return new Response(await page.evaluate<string>(call));
  }
  assertEquals(await checkEdgeExample(send, logged), []);

  const [answer, refusal] = await page.evaluate<[object, string]>(
    `import("/page.js").then((m) => m.talkToWorker())`,
  );
  assertEquals(answer, { text: "HÉLLO" });
  assertStringIncludes(refusal, "this thread may not block");
});

test("a pool works in a page that Vite has built", async () => {
  using dir = tempDir();
  const vite = `${root}tools/node_modules/.bin/vite`;
  await succeed(
    startCommand([vite, "build", "--outDir", dir.path], {
      cwd: `${root}tools/runtimes/testdata/vite`,
    }),
  );
  await using server = isolated((path) =>
    readFileSync(
      dir.path + (path.endsWith(".js") ? path : "/index.html"),
      "utf8",
    )
  );
  await using browser = await launch();
  const page = await browser.newPage();
  await page.goto(server.url);
  assertEquals(await page.evaluate("tour()"), [
    "greeting name=ann",
    "hello, ann",
    100,
    [2, 4],
    7,
    "context deadline exceeded",
    "worker died: it still holds this SharedMutex",
    "worker died: it exited with code 0",
    "greeting name=bob",
    ["hello, bob"],
  ]);
});
