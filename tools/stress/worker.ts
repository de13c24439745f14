// One thread of a stress run. Each operation is done in a way picked at random:
// blocking or awaited, alone or in a select, with or without a deadline.
import process from "node:process";
import {
  ErrClosed,
  select,
  selectSync,
  type SharedChan,
} from "../../chan/mod.ts";
import {
  type Context,
  DeadlineExceeded,
  withoutCancel,
  withTimeout,
} from "../../context/mod.ts";
import { is } from "../../errors/mod.ts";
import {
  expose,
  type SharedRwMutex,
  type SharedSemaphore,
  WorkerPool,
} from "../../sync/mod.ts";
import { seeded } from "../testing/random.ts";

export type Item = number | { id: number; pad: string };

/** What the threads of one run have in common. Item `id` is number `id % each` of sender `id / each`. */
export interface Traffic {
  chans: SharedChan<Item>[];
  each: number;
  /** For each item, how often its send and its receipt were reported. */
  sent: Uint8Array;
  received: Uint8Array;
}

/** Runs `operation`; undefined if its deadline came first. */
async function racing<T>(
  parent: Context,
  random: (n: number) => number,
  operation: (ctx: Context) => T | Promise<T>,
): Promise<T | undefined> {
  if (random(16) > 0) return await operation(parent);
  using ctx = withTimeout(parent, random(300) / 1000);
  try {
    return await operation(ctx);
  } catch (error) {
    if (!is(error, DeadlineExceeded)) throw error;
  }
}

export const api = expose({
  async produce(
    ctx: Context,
    { chans, each, sent }: Traffic,
    sender: number,
    seed: number,
  ) {
    const random = seeded(seed);
    function send(ctx: Context, item: Item): unknown {
      const ch = chans[random(chans.length)];
      const cases = () => chans.map((ch) => ch.sending(item));
      return [
        () => ch.trySend(item),
        () => (ch.sendSync(item, ctx), true),
        () => ch.send(item, ctx).then(() => true),
        () => selectSync(cases(), ctx),
        () => select(cases(), ctx),
      ][random(5)]();
    }
    try {
      for (let id = sender * each; id < (sender + 1) * each; id++) {
        const item = random(4) ? id : { id, pad: "x".repeat(id % 900) };
        while (!await racing(ctx, random, (ctx) => send(ctx, item)));
        sent[id] = 1;
      }
    } catch (error) {
      if (!is(error, ErrClosed)) throw error;
    }
  },

  /** Receives until every channel is drained, or exits after `lifetime` items. */
  async consume(
    ctx: Context,
    { chans, each, received }: Traffic,
    seed: number,
    lifetime: number,
  ) {
    const random = seeded(seed);
    const open: (SharedChan<Item> | undefined)[] = [...chans];
    const last = new Map<string, number>();
    function record(chan: number, item: Item): void {
      const id = typeof item === "number" ? item : item.id;
      if (typeof item !== "number" && item.pad !== "x".repeat(id % 900)) {
        throw new Error(`Item ${id} is damaged`);
      }
      const key = `${chan} ${Math.floor(id / each)}`;
      if (id <= (last.get(key) ?? -1)) {
        throw new Error(`Item ${id} is out of order`);
      }
      last.set(key, id);
      Atomics.add(received, id, 1);
      lifetime--;
    }
    async function receive(ctx: Context): Promise<void> {
      const got = random(2) ? selectSync(open, ctx) : await select(open, ctx);
      const ch = open[got.case]!;
      if (!got.ok) return void (open[got.case] = undefined);
      record(got.case, got.value);
      // A wait on one channel alone needs a deadline: the senders may be at another.
      using soon = withTimeout(ctx, 0.2);
      const more = [
        () => [],
        () => ch.recvManySync(1 + random(8), soon),
        () => ch.recvMany(1 + random(8), soon),
      ][random(8) ? 0 : 1 + random(2)];
      try {
        for (const item of await more()) record(got.case, item);
      } catch (error) {
        if (!is(error, DeadlineExceeded)) throw error;
      }
    }
    while (open.some(Boolean)) {
      await racing(ctx, random, receive);
      if (lifetime <= 0) process.exit(1);
    }
  },

  /** `inside` counts writers, readers and permits, and then plain increments. */
  async contend(
    ctx: Context,
    { lock, semaphore, inside }: {
      lock: SharedRwMutex;
      semaphore: SharedSemaphore;
      inside: Int32Array;
    },
    rounds: number,
    seed: number,
  ): Promise<number> {
    const random = seeded(seed);
    let writes = 0;
    async function visit(ctx: Context): Promise<void> {
      const [kind, weight, blocks] = [
        random(3),
        1 + random(semaphore.size),
        random(2),
      ];
      using _ = await [
        () => blocks ? lock.lockSync(ctx) : lock.lock(ctx),
        () => blocks ? lock.rLockSync(ctx) : lock.rLock(ctx),
        () =>
          blocks
            ? semaphore.acquireSync(weight, ctx)
            : semaphore.acquire(weight, ctx),
      ][kind]();
      const amount = kind === 2 ? weight : 1;
      const others = Atomics.add(inside, kind, amount);
      const clash = kind === 2
        ? others + weight > semaphore.size
        : Atomics.load(inside, 1 - kind) > 0 || kind === 0 && others > 0;
      if (clash) throw new Error(`Exclusion failed for kind ${kind}`);
      if (kind === 0) {
        const before = inside[3];
        await undefined;
        inside[3] = before + 1;
        writes++;
      }
      Atomics.sub(inside, kind, amount);
    }
    for (let i = 0; i < rounds; i++) await racing(ctx, random, visit);
    return writes;
  },

  /** Answers on a channel, and under a lock, that were made for this one call. */
  answer(
    ctx: Context,
    reply: SharedChan<string>,
    lock: SharedRwMutex,
    size: number,
  ) {
    using _ = lock.lockSync(ctx);
    reply.sendSync("x".repeat(size), ctx);
  },

  /** Has a pool of its own, `depth` levels down, count under `lock` until it is stopped. */
  async nest(
    ctx: Context,
    lock: SharedRwMutex,
    count: Int32Array,
    depth: number,
  ): Promise<void> {
    if (depth > 0) {
      const inner = new WorkerPool(import.meta.url, {
        size: 2,
        startTimeout: 50_000,
        onError() {},
      });
      await inner.broadcast(withoutCancel(ctx), "nest", lock, count, depth - 1);
    }
    for (let blocks = false;; blocks = !blocks) {
      using _ = blocks ? lock.lockSync() : await lock.lock();
      count[0]++;
    }
  },

  /** Sends without pause or context, until its thread is terminated. */
  flood(_: Context, ch: SharedChan<Uint8Array>) {
    for (let n = 0;; n++) ch.sendSync(new Uint8Array(200_000).fill(n));
  },
});
