import { test } from "node:test";
import { assertEquals } from "@std/assert";
import { tempDir } from "../testing/process.ts";
import { portOf, startWorkerd } from "../testing/workerd.ts";
import { checkEdgeExample } from "./testdata/edge_checks.ts";

for (const date of ["2023-01-01", "2026-12-01"]) {
  test(`the edge example runs in workerd, as of ${date}`, async () => {
    using dir = tempDir();
    const workerd = startWorkerd(dir.path, "examples/edge.ts", date);
    try {
      const port = await portOf(workerd);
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
