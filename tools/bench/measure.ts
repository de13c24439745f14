// Measures the suite named by the argument, on whichever runtime runs this, and
// prints each contender's samples in nanoseconds an operation, as JSON.
import process from "node:process";
import type { Work } from "./suite.ts";
import { suites } from "./suites.ts";

const SAMPLES = 10;
const SAMPLE_MS = 80;

async function time(work: Work, n: number): Promise<number> {
  const start = performance.now();
  await work(n);
  return performance.now() - start;
}

/** The number of operations that fills a sample. Finding it is also the warm-up. */
async function calibrate(work: Work): Promise<number> {
  let n = 200;
  for (let spent = 0; spent < 6 * SAMPLE_MS;) {
    const ms = await time(work, n);
    spent += Math.min(ms, SAMPLE_MS);
    n = Math.min(
      Math.max(Math.round(n * Math.min(SAMPLE_MS / ms, 3)), 200),
      1e9,
    );
  }
  return n;
}

await using cleanUp = new AsyncDisposableStack();
const contenders = [];
for (
  const [name, work] of Object.entries(
    await suites[process.argv[2]].open(cleanUp),
  )
) {
  contenders.push({
    name,
    work,
    n: await calibrate(work),
    samples: [] as number[],
  });
}
// Taking turns spreads the machine's noise over all of them.
for (let round = 0; round < SAMPLES; round++) {
  for (const { work, n, samples } of contenders) {
    samples.push(await time(work, n) * 1e6 / n);
  }
}
console.log(
  JSON.stringify(
    Object.fromEntries(contenders.map(({ name, samples }) => [name, samples])),
  ),
);
