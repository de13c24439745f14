// Prints gostd's side of one section of the vectors, in the zone that TZ names.
import process from "node:process";
import { stdout } from "../../log/mod.ts";
import { fixedCases, randomCases, zoneCases } from "./cases.ts";
import { digests, RANDOM, render } from "./render.ts";

const sections: Record<string, () => unknown> = {
  fixed: () => fixedCases().map(render),
  zone: () => zoneCases().map(render),
  random: () =>
    digests(
      randomCases(RANDOM.seed, RANDOM.blocks * RANDOM.blockSize).map(render),
    ),
};
stdout.write(
  new TextEncoder().encode(JSON.stringify(sections[process.argv[2]]())),
);
