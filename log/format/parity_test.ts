// The expected lines come from Go's log/slog; `deno task vectors` regenerates them.
import { test } from "node:test";
import { assertEquals } from "@std/assert";
import { start, succeed } from "../../tools/testing/process.ts";
import vectors from "../testdata/go_vectors.json" with { type: "json" };

async function ours(section: string, TZ = "UTC") {
  return JSON.parse(
    await succeed(
      start("tools/parity/print.ts", { args: [section], env: { TZ } }),
    ),
  );
}

test("chosen cases equal Go's, byte for byte", async () => {
  assertEquals(await ours("fixed"), vectors.fixed);
});

test("20,000 seeded random cases equal Go's", async () => {
  assertEquals(await ours("random"), vectors.random);
});

for (const [zone, lines] of Object.entries(vectors.zones)) {
  test(`times equal Go's in ${zone}`, async () => {
    assertEquals(await ours("zone", zone), lines);
  });
}
