import { test } from "node:test";
import { assert, assertEquals } from "@std/assert";
import { explore } from "./explore.ts";
import { cases } from "./scenarios.ts";

for (const [name, { make, outcomes, slow }] of Object.entries(cases)) {
  if (slow) continue;
  test(`every interleaving: ${name}`, () => {
    assertEquals(explore(make()).outcomes, outcomes);
  });
}

const faults: [fault: string, scenario: string, from: RegExp, to: string][] = [
  [
    "a send that wakes nobody",
    "a full and an empty buffer",
    /this\.lot\.wakeArmed\(words, RECEIVERS\);/,
    "",
  ],
  ["a waiter that does not arm", "a rendezvous", /port\.arm\(\);/, ""],
  [
    "an unlock that wakes nobody",
    "two threads on a mutex",
    /core\.wake\(next\);(\s+this\.serveLocal)/,
    "$1",
  ],
  [
    "a death that wakes nobody",
    "a mutex whose holder dies at any point",
    /this\.wake\(-1\);/,
    "",
  ],
];

for (const [fault, scenario, from, to] of faults) {
  test(`the check catches ${fault}`, () => {
    const { outcomes } = explore({
      ...cases[scenario].make(),
      edits: [[from, to]],
    });
    assert(
      outcomes.some((outcome) => outcome.includes("stuck")),
      `${outcomes}`,
    );
  });
}
