// A ticker and a timer in one select loop: batch what arrives, flush on each
// tick, and stop when the input has been quiet for a while.
import { chan } from "../mod.ts";

const events = new chan.Chan<string>(3);
for (const event of ["a", "b", "c"]) events.trySend(event);

using flush = new chan.Ticker(20);
using quiet = new chan.Timer(200);
let batch: string[] = [];

while (true) {
  const got = await chan.select({
    event: events,
    // undefined switches a case off, as a nil channel does in Go.
    tick: batch.length > 0 ? flush.chan : undefined,
    idle: batch.length + events.length === 0 ? quiet.chan : undefined,
  });
  if (got.case === "idle") break;
  if (got.case === "tick") {
    console.log(`flushed ${batch}`);
    batch = [];
  } else if (got.ok) {
    batch.push(got.value);
    quiet.reset(200);
  }
}
console.log("quiet, stopping");
