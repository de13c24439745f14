// Usage: deno task soak [seed]
import { bun, deno, run, setUp } from "./shell.ts";

await setUp();
for (
  const runtime of [
    [deno, "run", "-A", "--v8-flags=--max-old-space-size=8192"],
    [bun],
  ]
) {
  await run([...runtime, "tools/stress/soak.ts", ...Deno.args]);
}
