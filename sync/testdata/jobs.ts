// The worker that the cross-thread tests run.
import process from "node:process";
import { after, selectSync, SharedChan } from "../../chan/mod.ts";
import { type Context, withCancel } from "../../context/mod.ts";
import * as errors from "../../errors/mod.ts";
import * as sync from "../mod.ts";

export const ErrKnown = errors.sentinel("known", "jobs.Known");
type Death = "exit" | "throw" | "reject";

export function die(how: Death): Promise<never> {
  if (how === "exit") process.exit(3);
  if (how === "reject") Promise.reject(new Error("fatal"));
  else {
    setTimeout(() => {
      throw new Error("fatal");
    });
  }
  return new Promise(() => {});
}

export const api = sync.expose({
  echo: (_: Context, value: unknown) => value,
  add: (_: Context, a: number, b: number) => a + b,
  deadline: (ctx: Context) => ctx.deadline(),
  unsendable: () => ({ f: () => {} }),
  fail() {
    const inner = Object.assign(new TypeError("inner", { cause: ErrKnown }), {
      code: 7,
      retry() {},
    });
    throw errors.wrap(errors.join(inner, "text"), "outer");
  },
  send: (ctx: Context, ch: SharedChan<unknown>, value: unknown) =>
    ch.sendSync(value, ctx),
  recv: (ctx: Context, ch: SharedChan<unknown>) => ch.recvSync(ctx).value,
  recvAwaited: async (ctx: Context, ch: SharedChan<unknown>) =>
    (await ch.recv(ctx)).value,
  select: (ctx: Context, chans: SharedChan<unknown>[], ms: number) =>
    selectSync([...chans, after(ms)], ctx),

  /** Sends "started", waits in the given way, and sends how its context ended. */
  async outlast(ctx: Context, how: string, report: SharedChan<unknown>) {
    using child = withCancel(ctx);
    report.sendSync("started");
    if (how === "busy") { while (!child.err()); }
    if (how === "parked") {
      errors.attempt(() => new SharedChan().recvSync(child));
    }
    if (how === "selecting") selectSync({ child });
    if (how === "awaiting") await child.done();
    if (how === "deaf") new SharedChan().recvSync();
    report.sendSync([child.err(), child.cause()]);
  },

  async dieHolding(
    _: Context,
    how: Death,
    locks: Locks,
    report?: SharedChan<unknown>,
  ) {
    locks.mutex?.lockSync();
    locks.rw?.rLockSync();
    locks.semaphore?.acquireSync(2);
    locks.group?.go(() => new Promise(() => {}));
    locks.offer?.recv();
    report?.sendSync("holding");
    await (locks.once?.do(() => die(how)) ?? die(how));
  },

  takeTurns(
    ctx: Context,
    cond: sync.SharedCond,
    turn: sync.SharedCounter,
    parity: number,
  ) {
    for (let i = 0; i < 200; i++) {
      using _ = cond.mutex.lockSync(ctx);
      while (turn.load() % 2 !== parity) cond.waitSync(ctx);
      turn.add();
      cond.signal();
    }
  },

  arrive(
    _: Context,
    once: sync.SharedOnce,
    runs: sync.SharedCounter,
    group: sync.SharedWaitGroup,
  ) {
    once.doSync(() => runs.add());
    const seen = runs.load();
    group.done();
    group.waitSync();
    return seen;
  },

  hog(
    ctx: Context,
    lock: sync.SharedRwMutex,
    write: boolean,
    rounds: sync.SharedCounter,
  ) {
    while (!ctx.err()) {
      using _ = write ? lock.lockSync() : lock.rLockSync();
      rounds.add();
    }
  },
});

interface Locks {
  mutex?: sync.SharedMutex;
  rw?: sync.SharedRwMutex;
  semaphore?: sync.SharedSemaphore;
  group?: sync.SharedWaitGroup;
  once?: sync.SharedOnce;
  offer?: SharedChan<unknown>;
}
