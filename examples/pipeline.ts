// Fan out to three tasks, and fan in again. Ctrl-C stops only the source: closing
// then travels down the pipeline, and every order already taken is finished.
import { chan, context } from "../mod.ts";

using interrupt = context.withInterrupt(context.background());
let taken = 0;

function source(ctx: context.Context): chan.Receiver<number> {
  const orders = new chan.Chan<number>(4);
  (async () => {
    while (
      (await chan.select({ sent: orders.sending(taken), stop: ctx })).case ===
        "sent"
    ) taken++;
    orders.close();
  })();
  return orders;
}

async function* pack(orders: chan.Receiver<number>): AsyncIterable<string> {
  for await (const order of orders) {
    await context.sleep(10);
    yield `packed order ${order}`;
  }
}

const orders = source(interrupt);
const packers = [1, 2, 3].map(() => chan.fromIterable(pack(orders)));
let finished = 0;
for await (const line of chan.merge(packers)) {
  console.log(line);
  finished++;
}
console.log(`took ${taken}, finished ${finished}`);
