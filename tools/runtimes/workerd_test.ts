import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "@std/assert";
import { bundle } from "../deps/esbuild.ts";
import { root, startCommand, tempDir } from "../testing/process.ts";
import { checkEdgeExample } from "./testdata/edge_checks.ts";

for (const date of ["2023-01-01", "2026-12-01"]) {
  test(`the edge example runs in workerd, as of ${date}`, async () => {
    using dir = tempDir();
    writeFileSync(
      `${dir.path}/edge.js`,
      bundle(`${root}examples/edge.ts`, "--format=esm", "--target=es2022"),
    );
    writeFileSync(
      `${dir.path}/config.capnp`,
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [(name = "main", worker = (
          modules = [(name = "edge.js", esModule = embed "edge.js")],
          compatibilityDate = "${date}",
        ))],
        sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
      );`,
    );
    const workerd = startCommand([
      `${root}tools/node_modules/.bin/workerd`,
      "serve",
      "config.capnp",
      "--control-fd=1",
    ], {
      cwd: dir.path,
    });
    try {
      const port = /"port":(\d+)/.exec(await workerd.printed('"port"'))![1];
      const problems = await checkEdgeExample(
        (path, id) =>
          fetch(`http://127.0.0.1:${port}${path}`, {
            headers: { "x-request-id": id },
          }),
        (text) => workerd.printed(text),
      );
      assertEquals(problems, []);
    } finally {
      workerd.kill("SIGKILL");
      await workerd.outcome;
    }
  });
}
