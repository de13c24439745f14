// Stress runs on eight threads. Each throws if a guarantee is broken.
import { SharedChan } from "../../chan/mod.ts";
import { background, type Context, sleep } from "../../context/mod.ts";
import { is } from "../../errors/mod.ts";
import {
  ErrWorkerDied,
  map,
  SharedRwMutex,
  SharedSemaphore,
  WorkerPool,
} from "../../sync/mod.ts";
import { seeded } from "../testing/random.ts";
import { turn } from "../testing/turns.ts";
import type { api, Item, Traffic } from "./worker.ts";

export type Pool = WorkerPool<typeof api>;

const bg = background();
const SIDE = 4;

export function openPool(size: number = 2 * SIDE): Pool {
  return new WorkerPool(new URL("./worker.ts", import.meta.url), {
    size,
    startTimeout: 50_000,
  });
}

export interface Run {
  capacities: number[];
  messages: number;
  seed: number;
  /** How many receivers exit part-way, to be replaced. */
  deaths?: number;
  /** Whether the channels are closed under the senders, half-way. */
  closeEarly?: boolean;
}

/** Checks exactly-once delivery and each sender's order; returns the count delivered. */
export async function stressChannels(pool: Pool, run: Run): Promise<number> {
  const each = Math.ceil(run.messages / SIDE);
  const flags = () => new Uint8Array(new SharedArrayBuffer(each * SIDE));
  const chans = run.capacities.map((capacity) =>
    new SharedChan<Item>(capacity)
  );
  const traffic: Traffic = { chans, each, sent: flags(), received: flags() };
  let deaths = run.deaths ?? 0;

  async function consume(seed: number): Promise<void> {
    const lifetime = deaths-- > 0 ? each / 8 : Infinity;
    await pool.run(bg, "consume", traffic, seed, lifetime).catch((error) => {
      if (lifetime === Infinity || !is(error, ErrWorkerDied)) throw error;
      return consume(seed + 100);
    });
  }

  async function produce(): Promise<void> {
    const senders = Promise.all(
      Array.from(
        { length: SIDE },
        (_, i) => pool.run(bg, "produce", traffic, i, run.seed - i),
      ),
    );
    if (!run.closeEarly) await senders;
    else while (!Atomics.load(traffic.sent, each >> 1)) await turn();
    for (const ch of chans) ch.close();
    await senders;
  }

  await Promise.all([
    produce(),
    ...Array.from({ length: SIDE }, (_, i) => consume(run.seed + 1 + i)),
  ]);
  const wrong = traffic.sent.findIndex((sent, id) =>
    sent !== traffic.received[id]
  );
  if (wrong >= 0) {
    throw new Error(
      `Item ${wrong}: sent ${traffic.sent[wrong]} times, received ${
        traffic.received[wrong]
      } (seed ${run.seed})`,
    );
  }
  return traffic.received.reduce((sum, n) => sum + n, 0);
}

/** Checks exclusion, and that everything is free afterwards; returns the writes made. */
export async function stressLocks(
  pool: Pool,
  rounds: number,
  seed: number,
): Promise<number> {
  const [lock, semaphore] = [new SharedRwMutex(), new SharedSemaphore(3)];
  const inside = new Int32Array(new SharedArrayBuffer(16));
  const counts = await Promise.all(
    Array.from(
      { length: pool.size },
      (_, i) =>
        pool.run(bg, "contend", { lock, semaphore, inside }, rounds, seed + i),
    ),
  );
  const writes = counts.reduce((a, b) => a + b);
  if (writes !== inside[3] || !lock.tryLock() || !semaphore.tryAcquire(3)) {
    throw new Error(
      `${inside[3]} of ${writes} writes landed, or a lock is still held`,
    );
  }
  return writes;
}

/** Makes a channel and a lock for each of `calls` calls; returns the characters received. */
export async function stressChurn(
  pool: Pool,
  calls: number,
  seed: number,
): Promise<number> {
  const random = seeded(seed);
  async function ask(ctx: Context): Promise<number> {
    const reply = new SharedChan<string>([0, 1, Infinity][random(3)]);
    const size = random(50) ? random(100) : random(100_000);
    const [{ value }] = await Promise.all([
      reply.recv(ctx),
      pool.run(ctx, "answer", reply, new SharedRwMutex(), size),
    ]);
    if (value !== "x".repeat(size)) {
      throw new Error(`A reply is damaged (seed ${seed})`);
    }
    return size;
  }
  let total = 0;
  for await (const size of map(bg, Array(calls), ask, { limit: 16 })) {
    total += size;
  }
  return total;
}

/** Closes pools whose workers' workers are fighting over a lock; returns how often it was left held. */
export async function stressNesting(rounds: number): Promise<number> {
  const lock = new SharedRwMutex();
  const count = new Int32Array(new SharedArrayBuffer(4));
  let repairs = 0;
  for (let round = 0; round < rounds; round++) {
    const pool = openPool(1);
    const call = pool.run(bg, "nest", lock, count, 1).catch(() => {});
    count[0] = 0;
    while (Atomics.load(count, 0) < 1000) await sleep(1);
    await Promise.all([pool.close(), call]);
    const guard = await lock.lock().catch((error) => {
      if (!is(error, ErrWorkerDied)) throw error;
      repairs++;
      lock.unlock();
      return lock.lock();
    });
    guard.release();
    // A stopped worker may finish the step that it was in, and no more.
    const last = Atomics.load(count, 0);
    await sleep(20);
    if (Atomics.load(count, 0) - last > 1) {
      throw new Error("A worker outlived its pool's thread");
    }
  }
  return repairs;
}
