import { type Context, sleep } from "../../context/mod.ts";
import { expose, type SharedMutex, type SharedWaitGroup } from "../mod.ts";

expose({
  parked(_: Context, met: SharedWaitGroup, a: SharedMutex, b: SharedMutex) {
    using _a = a.lockSync();
    met.done();
    met.waitSync();
    using _b = b.lockSync();
  },
  async awaiting(
    _: Context,
    met: SharedWaitGroup,
    a: SharedMutex,
    b: SharedMutex,
  ) {
    using _a = await a.lock();
    met.done();
    await met.wait();
    using _b = await b.lock();
  },
  nap: (_: Context, ms: number) => sleep(ms),
});
