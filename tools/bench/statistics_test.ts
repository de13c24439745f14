import { test } from "node:test";
import { assertEquals } from "@std/assert";
import { change, median } from "./statistics.ts";

test("a change is shown only when it is unlikely to be noise", () => {
  assertEquals(median([4, 1, 3, 2]), 2.5);
  // Five against five with no overlap is 2 orders in 252.
  assertEquals(
    change([8, 9, 10, 11, 12], [13, 14, 15, 16, 17]),
    "+50.0% (p=0.008)",
  );
  assertEquals(change([1, 3, 5], [2, 4, 6]), "~ (p=0.700)");
});
