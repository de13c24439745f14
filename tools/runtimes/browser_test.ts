// Needs Chromium: on the PATH as `chromium`, or named by CHROMIUM.
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { serve } from "../../examples/serve.ts";
import { Cond, Mutex } from "../../sync/mod.ts";
import { bundle } from "../deps/esbuild.ts";
import { chromium } from "../deps/playwright.ts";
import { startCommand, succeed } from "../testing/process.ts";
import { checkEdgeExample } from "./testdata/edge_checks.ts";

test("the edge example and a SharedChan work on a cross-origin isolated page", async () => {
  const script = bundle(
    new URL("./testdata/page.ts", import.meta.url),
    "--format=esm",
    "--target=es2022",
  );
  await using server = serve(({ url }) =>
    new Response(url.endsWith(".js") ? script : "<!doctype html>", {
      headers: {
        "content-type": url.endsWith(".js") ? "text/javascript" : "text/html",
        "cross-origin-opener-policy": "same-origin",
        "cross-origin-embedder-policy": "require-corp",
      },
    })
  );
  const executablePath =
    (await succeed(startCommand(["which", process.env.CHROMIUM ?? "chromium"])))
      .trim();
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
  ];
  await using browser = await chromium.launch({ executablePath, args });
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
