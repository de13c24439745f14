// The suites under `deno bench -A`, where an iteration is a batch of operations.
// `deno task bench` installs the peers, and runs every suite, on Bun and Go too.
import { suites } from "./tools/bench/suites.ts";

const BATCH = 10_000;

// `bun test` loads this file because of its name.
if ("Deno" in globalThis) {
  // Never disposed of: the workers must outlive this module, and end with the process.
  const cleanUp = new AsyncDisposableStack();
  for (const [suite, { open, unit }] of Object.entries(suites)) {
    // Whole jobs, and contenders that need a process each, are for the task alone.
    if (!open || unit) continue;
    for (const [name, work] of Object.entries(await open(cleanUp))) {
      const options = {
        group: `${suite}, ×${BATCH}`,
        baseline: name === "gostd",
      };
      Deno.bench(name, options, async () => void await work(BATCH));
    }
  }
}
