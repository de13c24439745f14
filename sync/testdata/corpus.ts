// Small programs with a concurrency bug, of the kinds that the GoBench paper (Yuan and
// others, 2021) found in Go projects. Each is its own repaired twin when `fixed` is set.
import { deepStrictEqual as equal, ok } from "node:assert";
import { after, Chan, select } from "../../chan/mod.ts";
import {
  background,
  sleep,
  withCancel,
  withTimeout,
} from "../../context/mod.ts";
import { Cond, Mutex, Once, RwMutex, Semaphore, WaitGroup } from "../mod.ts";

/** `step` stands for a piece of I/O. */
export type Program = (
  fixed: boolean,
  step: () => Promise<unknown>,
) => Promise<unknown>;

const all = (...tasks: (() => unknown)[]) =>
  Promise.all(tasks.map((task) => task()));

async function steps(
  step: () => Promise<unknown>,
  count: number,
): Promise<void> {
  for (let i = 0; i < count; i++) await step();
}

export const corpus: Record<string, Program> = {
  async "double lock: on a path that only a race takes"(fixed, step) {
    const mutex = new Mutex();
    let isStale = false;
    await all(async () => {
      using _ = await mutex.lock();
      if (isStale && !fixed) (await mutex.lock()).release();
    }, async () => {
      await steps(step, 2);
      isStale = true;
    });
  },
  async "double lock: an early return keeps it"(fixed, step) {
    const mutex = new Mutex();
    let isClosed = false;
    await all(async () => {
      await mutex.lock();
      if (!isClosed || fixed) mutex.unlock();
    }, async () => {
      await steps(step, 2);
      isClosed = true;
      (await mutex.lock()).release();
    });
  },
  async "lock order: two transfers"(fixed, step) {
    const [a, b] = [new Mutex(), new Mutex()];
    const transfer = (delay: number, from: Mutex, to: Mutex) => async () => {
      await steps(step, delay);
      using _from = await from.lock();
      using _to = await to.lock();
    };
    await all(transfer(0, a, b), fixed ? transfer(3, a, b) : transfer(3, b, a));
  },
  async "lock order: three philosophers"(fixed, step) {
    const forks = [new Mutex(), new Mutex(), new Mutex()];
    await Promise.all([0, 1, 2].map(async (seat) => {
      const wanted = [seat, (seat + 1) % 3];
      if (fixed) wanted.sort();
      await steps(step, 3 * seat);
      using _left = await forks[wanted[0]].lock();
      using _right = await forks[wanted[1]].lock();
    }));
  },
  async "lock order: permits taken one at a time"(fixed, step) {
    const permits = new Semaphore(2);
    await Promise.all([0, 3].map(async (delay) => {
      await steps(step, delay);
      using _first = await permits.acquire(fixed ? 2 : 1);
      using _second = fixed ? undefined : await permits.acquire();
    }));
  },
  async "read lock: taken twice under a waiting writer"(fixed, step) {
    const lock = new RwMutex();
    await all(async () => {
      using _outer = await lock.rLock();
      using _inner = fixed ? undefined : await lock.rLock();
    }, async () => {
      await steps(step, 3);
      (await lock.lock()).release();
    });
  },
  async "read lock: held while waiting for another reader"(fixed, step) {
    const [lock, read] = [new RwMutex(), new Chan<void>(1)];
    await all(async () => {
      using guard = await lock.rLock();
      if (fixed) guard.release();
      await read.recv();
    }, async () => {
      await step();
      using _ = await lock.rLock();
      await read.send();
    }, async () => {
      await steps(step, 4);
      (await lock.lock()).release();
    });
  },
  async "channel and lock: a send under the receiver's lock"(fixed, step) {
    const [mutex, ch] = [new Mutex(), new Chan<void>()];
    await all(async () => {
      await steps(step, 2);
      using guard = await mutex.lock();
      if (fixed) guard.release();
      await ch.send();
    }, async () => {
      await step();
      (await mutex.lock()).release();
      await ch.recv();
    });
  },
  async "channel and lock: stop waits for a worker that needs the lock"(
    fixed,
    step,
  ) {
    const [mutex, done] = [new Mutex(), new Chan<void>()];
    await all(async () => {
      await step();
      (await mutex.lock()).release();
      done.close();
    }, async () => {
      await steps(step, 3);
      using guard = await mutex.lock();
      if (fixed) guard.release();
      await done.recv();
    });
  },
  async "channel and context: a sender left by a timeout"(fixed) {
    const result = new Chan<number>(fixed ? 1 : 0);
    const worked = sleep(100);
    worked.then(() => result.send(1));
    await select([result, after(100)]);
    await worked;
  },
  async "channel and context: a producer that ignores cancellation"(
    fixed,
    step,
  ) {
    const [ctx, ch] = [withCancel(background()), new Chan<number>()];
    await all(() => ch.recv(ctx).catch(() => {}), async () => {
      await step();
      await ch.send(1, fixed ? ctx : undefined).catch(() => {});
    }, async () => {
      await steps(step, 3);
      ctx.cancel();
    });
  },
  async "channel and context: select prefers nothing"(fixed) {
    const [ctx, jobs] = [withCancel(background()), new Chan<number>(1)];
    jobs.trySend(1);
    ctx.cancel();
    const got = await select({ jobs, ctx });
    ok(got.case === "ctx" || fixed && ctx.err(), "worked after the end");
  },
  async "channel and context: a value lost to Promise.race"(fixed) {
    const ch = new Chan<number>(1);
    const sent = sleep(50).then(() => ch.send(7));
    using ctx = withTimeout(background(), 50);
    const got = fixed
      ? await ch.recv(ctx).catch(() => {})
      : await Promise.race([ch.recv(), ctx.done()]);
    await sent;
    equal((got ?? ch.tryRecv())?.value, 7);
  },
  async "missed signal: no condition is checked"(fixed, step) {
    const cond = new Cond(new Mutex());
    let isReady = false;
    await all(async () => {
      using _ = await cond.mutex.lock();
      if (!fixed || !isReady) await cond.wait();
    }, async () => {
      await steps(step, 2);
      isReady = true;
      cond.signal();
    });
  },
  async "missed signal: if in place of while"(fixed, step) {
    const cond = new Cond(new Mutex());
    let items = 0;
    const take = (delay: number) => async () => {
      await steps(step, delay);
      using _ = await cond.mutex.lock();
      while (items === 0) {
        await cond.wait();
        if (!fixed) break;
      }
      ok(items-- > 0, "took from an empty queue");
    };
    await all(take(0), take(12), async () => {
      for (let i = 0; i < 2; i++) {
        await steps(step, 2);
        using _ = await cond.mutex.lock();
        items++;
        cond.signal();
      }
    });
  },
  async "missed signal: trySend before the receiver is there"(fixed, step) {
    const wake = new Chan<void>(fixed ? 1 : 0);
    await all(() => step().then(() => wake.recv()), async () => {
      await steps(step, 3);
      wake.trySend();
    });
  },
  async "wait group: add inside the task"(fixed, step) {
    const group = new WaitGroup();
    let finished = 0;
    if (fixed) group.add(1);
    await all(async () => {
      await step();
      if (!fixed) group.add(1);
      await step();
      finished++;
      group.done();
    }, async () => {
      await steps(step, 2);
      await group.wait();
      equal(finished, 1);
    });
  },
  async "wait group: an early return skips done"(fixed, step) {
    const group = new WaitGroup();
    let isStopping = false;
    group.add(1);
    await all(async () => {
      await step();
      if (!isStopping || fixed) group.done();
    }, async () => {
      await steps(step, 3);
      isStopping = true;
      await group.wait();
    });
  },
  async "send on closed: the receiver closes"(fixed, step) {
    const [ch, senders] = [new Chan<number>(2), new WaitGroup()];
    for (const n of [1, 2]) senders.go(() => step().then(() => ch.send(n)));
    await ch.recv();
    await (fixed ? senders.wait() : steps(step, 3));
    ch.close();
    await senders.wait();
  },
  async "send on closed: closed twice"(fixed, step) {
    const [ch, once] = [new Chan<void>(), new Once()];
    async function close(): Promise<void> {
      if (ch.closed) return;
      await step();
      ch.close();
    }
    const stop = () => fixed ? once.do(close) : close();
    await all(stop, () => steps(step, 3).then(stop));
  },
  async "atomicity: a lost update"(fixed, step) {
    let count = 0;
    await Promise.all([0, 3].map(async (delay) => {
      await steps(step, delay);
      const seen = count;
      await step();
      count = (fixed ? count : seen) + 1;
    }));
    equal(count, 2);
  },
  async "atomicity: a cache filled twice"(fixed, step) {
    let loads = 0;
    let cached: unknown;
    const load = () => step().then(() => ++loads);
    await Promise.all([0, 4].map(async (delay) => {
      await steps(step, delay);
      cached ??= fixed ? load() : await load();
      await cached;
    }));
    equal(loads, 1);
  },
  async "atomicity: checked under one lock, used under another"(fixed, step) {
    const mutex = new Mutex();
    let stock = 1;
    await Promise.all([0, 5].map(async (delay) => {
      await steps(step, delay);
      const guard = await mutex.lock();
      const isInStock = stock > 0;
      guard.release();
      await step();
      using _ = await mutex.lock();
      if (fixed ? stock > 0 : isInStock) stock--;
    }));
    equal(stock, 0);
  },
  async "atomicity: a window deep in two long tasks"(fixed, step) {
    const pair = [0, 0];
    await all(async () => {
      await steps(step, 5);
      pair[0]++;
      if (!fixed) await step();
      pair[1]++;
      await steps(step, 10);
    }, async () => {
      await steps(step, 25);
      equal(pair[0], pair[1]);
    });
  },
  async "order: used before a task held back twenty steps has set it"(
    fixed,
    step,
  ) {
    let config: object | undefined;
    const loaded = step().then(() => config = {});
    await steps(step, 20);
    if (fixed) await loaded;
    ok(config, "no config");
  },
  async "order: a stale response wins"(fixed, step) {
    let [shown, latest] = ["", 0];
    async function search(text: string): Promise<void> {
      const id = ++latest;
      await steps(step, 2);
      if (!fixed || id === latest) shown = text;
    }
    await all(() => search("a"), () => steps(step, 2).then(() => search("ab")));
    equal(shown, "ab");
  },
  async "order: two timers due together"(fixed) {
    let isOpen = true;
    const flushed = sleep(1000).then(() => ok(isOpen, "flushed after close"));
    await all(() => flushed, async () => {
      await sleep(1000);
      if (fixed) await flushed;
      isOpen = false;
    });
  },
};
