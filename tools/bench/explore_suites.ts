// One schedule of five tasks that each take a lock and a step, five times: 50 steps.
import { Mutex } from "../../sync/mod.ts";
import { explore, step } from "../../sync/testing/mod.ts";
import type { Suite } from "./suite.ts";

async function fiftySteps(): Promise<void> {
  const mutex = new Mutex();
  await Promise.all(Array.from({ length: 5 }, async () => {
    for (let i = 0; i < 5; i++) {
      (await mutex.lock()).release();
      await step();
    }
  }));
}

export const exploreSuites: Record<string, Suite> = {
  "explore: a schedule of 50 steps": {
    limit: 1e6,
    open: () => ({ gostd: (runs) => explore(fiftySteps, { runs }) }),
  },
};
