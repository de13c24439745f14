// Ten million messages through the stress run, and the largest exhaustive checks.
// Usage: soak.ts [seed]
import process from "node:process";
import { explore } from "../explore/explore.ts";
import { cases } from "../explore/scenarios.ts";
import {
  openPool,
  stressChannels,
  stressChurn,
  stressLocks,
  stressNesting,
} from "./run.ts";

const seed = Number(process.argv[2] ?? Date.now() % 1e6);
const plan: [capacities: number[], messages: number][] = [
  [[1024], 6e6],
  [[1, 16], 2e6],
  [[0, 0, 4], 1e6],
  [[0], 1e6],
];

await using pool = openPool();
console.log(`seed ${seed}`);
for (const [capacities, messages] of plan) {
  const start = performance.now();
  const count = await stressChannels(pool, {
    capacities,
    messages,
    seed,
    deaths: 6,
  });
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(
    `capacities ${capacities}: ${count} delivered exactly once in ${seconds} s`,
  );
}
console.log(
  `locks: ${await stressLocks(pool, 200_000, seed)} exclusive writes`,
);
console.log(
  `churn: ${await stressChurn(
    pool,
    200_000,
    seed,
  )} characters in 200000 replies`,
);
console.log(
  `nested pools: ${await stressNesting(40)} of 40 left the lock to repair`,
);

for (const [name, { make, outcomes, slow }] of Object.entries(cases)) {
  if (!slow) continue;
  const report = explore(make());
  if (`${report.outcomes}` !== `${outcomes}`) {
    throw new Error(`${name} can end in ${report.outcomes}`);
  }
  console.log(`${name}: ${report.states} states`);
}
