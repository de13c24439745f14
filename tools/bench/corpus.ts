// Counts the corpus's bugs that a plain run, fast-check's scheduler and explore find.
import { corpus, type Program } from "../../sync/testdata/corpus.ts";
import { bubble, explore, step } from "../../sync/testing/mod.ts";
import { peer } from "./suite.ts";

interface Scheduler {
  schedule(task: Promise<unknown>): Promise<unknown>;
  waitFor(task: Promise<unknown>): Promise<unknown>;
}

const fc = peer("fast-check");
const SEEDS = Array.from({ length: 10 }, (_, i) => i + 1);
const fails = (run: Promise<unknown>) => run.then(() => false, () => true);

/** A bubble tells a deadlock from a pass, and lets its tasks go on first come, first served. */
function plain(program: Program): Promise<unknown> {
  return bubble(() => program(false, step));
}

/** It orders the steps, and no more. The bubble around it is for telling deadlocks. */
function byFastCheck(
  program: Program,
  fixed: boolean,
  seed: number,
): Promise<unknown> {
  const property = fc.asyncProperty(
    fc.scheduler(),
    (scheduler: Scheduler) =>
      bubble(async () => {
        await scheduler.waitFor(
          program(fixed, () => scheduler.schedule(Promise.resolve())),
        );
      }),
  );
  return fc.assert(property, { seed, numRuns: 1000, endOnFailure: true });
}

const counts = {
  programs: 0,
  plain: 0,
  withSteps: 0,
  fastCheck: 0,
  explore: 0,
};
for (const [name, program] of Object.entries(corpus)) {
  const found = { plain: true, fastCheck: program.length === 2, explore: true };
  for (const seed of SEEDS) {
    found.plain &&= await fails(plain(program));
    found.fastCheck &&= await fails(byFastCheck(program, false, seed));
    found.explore &&= await fails(
      explore(() => program(false, step), { seed }),
    );
    await explore(() => program(true, step), { seed });
  }
  if (found.fastCheck) await byFastCheck(program, true, 1);
  counts.programs++;
  if (program.length === 2) counts.withSteps++;
  for (const way of ["plain", "fastCheck", "explore"] as const) {
    counts[way] += +found[way];
  }
  console.log(name, found);
}
console.log(counts);
