// logRequests and logFetch change nothing on the wire but the headers they document.
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { assert, assertEquals } from "@std/assert";
import { bundle } from "../deps/esbuild.ts";
import { isDeno, root, start, tempDir } from "../testing/process.ts";
import { portOf, startWorkerd } from "../testing/workerd.ts";

const TEXT = "upstream text ".repeat(500);
const APP = "tools/runtimes/testdata/wire_app.ts";

/** A message without what may differ: the date, the id, and a form's random boundary. */
function comparable(message, body: Buffer) {
  const { date: _, "x-request-id": __, ...headers } = message.headers;
  const text = JSON.stringify({
    status: [message.statusCode, message.statusMessage, message.method],
    headers: Object.entries(headers).sort(),
    body: body.toString("latin1"),
  });
  const boundary = /boundary=(.*)/.exec(headers["content-type"] ?? "")?.[1];
  return boundary ? text.replaceAll(boundary, "") : text;
}

const upstream = () =>
  createServer(async (req, res) => {
    const path = req.url!.slice(1);
    const body = Buffer.concat(await Array.fromAsync(req));
    if (path === "echo") return res.end(comparable(req, body));
    const bytes = /zip/.test(path) ? gzipSync(TEXT) : Buffer.from(TEXT);
    res.setHeader("content-type", "text/plain");
    if (path.startsWith("gzip")) res.setHeader("content-encoding", "gzip");
    if (path === "late") res.setHeader("content-length", bytes.length);
    else if (!/chunked/i.test(path)) return res.end(bytes);
    res.write(bytes.subarray(0, 20));
    setTimeout(() => res.end(bytes.subarray(20)), 5);
  });

function ask(port: number, method: string, headers: object) {
  return new Promise((resolve) => {
    const options = { host: "127.0.0.1", port, method, headers, agent: false };
    request(options, async (res) => {
      const chunks = await Array.fromAsync(res).catch(
        () => [Buffer.from("cut")],
      );
      const body = Buffer.concat(chunks);
      resolve({ wire: comparable(res, body), res, body });
    }).on("error", ({ message }) => resolve({ wire: message })).end();
  });
}

/** Bun's copy of such a request has the file's length and type, as the manual says. */
const isCopiedFileStream = (row: string, mode: string) =>
  row === "sendRequest_fileStream" ||
  row === "send_fileStream" && mode === "detailed";

const VARIANTS = [
  ["GET", {}],
  ["GET", { "accept-encoding": "gzip" }],
  ["GET", { range: "bytes=2-5" }],
  ["HEAD", {}],
];

async function compareAll(server, dir: string) {
  const up = upstream();
  await new Promise((resolve) => up.listen(0, "127.0.0.1", resolve));
  try {
    const port = await portOf(server);
    const file = `${dir}/file.txt`;
    writeFileSync(file, TEXT);
    const given = {
      "x-upstream": `http://127.0.0.1:${up.address().port}`,
      "x-file": file,
    };
    const rows = JSON.parse((await ask(port, "GET", {})).body);
    assert(rows.length > 40);
    const differences = [];
    for (const row of rows) {
      const variants = row.startsWith("send") ? [VARIANTS[0]] : VARIANTS;
      for (const [method, more] of variants) {
        for (const prefix of ["", "hono "]) {
          const get = (mode) =>
            ask(port, method, {
              ...{ ...given, ...more, "x-row": row },
              "x-handler": prefix + mode,
            });
          const bare = await get("bare");
          for (const mode of ["logged", "detailed", "unmeasured"]) {
            if (!isDeno && isCopiedFileStream(row, mode)) continue;
            const { wire, res } = await get(mode);
            // The server's own error page is not the wrapper's to mark.
            const hasId = res?.headers["x-request-id"] || row === "missing";
            if (wire === bare.wire && hasId) continue;
            differences.push(
              `${row} ${method} ${Object.keys(more)} ${prefix}${mode}\n` +
                ` ${bare.wire.slice(0, 420)}\n ${wire.slice(0, 420)}`,
            );
          }
        }
      }
    }
    assertEquals(differences.join("\n"), "");
    const odd = { host: "x:99999", "x-row": "text", "x-request-id": "odd" };
    const bare = await ask(port, "GET", { ...odd, "x-handler": "bare" });
    const logged = await ask(port, "GET", { ...odd, "x-handler": "logged" });
    assertEquals(logged.wire, bare.wire);
    await server.printed(
      '"odd","method":"GET","path":"/","status":200,"size":6',
    );
  } finally {
    server.kill("SIGKILL");
    await server.outcome;
    up.closeAllConnections();
    up.close();
  }
}

const slow = { timeout: 60_000 };

test("wrapped equals bare on this runtime's server", slow, async () => {
  using dir = tempDir();
  const app = `${dir.path}/app.js`;
  writeFileSync(app, bundle(root + APP, "--format=esm", "--target=es2022"));
  await compareAll(start(app, { allow: ["-N", "-R"] }), dir.path);
});

const date = isDeno ? "2026-12-01" : "2023-01-01";
test(`wrapped equals bare on workerd, as of ${date}`, slow, async () => {
  using dir = tempDir();
  const entry = APP.replace("app", "worker");
  await compareAll(startWorkerd(dir.path, entry, date), dir.path);
});
