// Cases with threads that await, or both await and block. A body awaits by yielding.
import type { SharedChan } from "../../chan/mod.ts";
import {
  SharedCond,
  SharedMutex,
  SharedSemaphore,
  SharedWaitGroup,
} from "../../sync/mod.ts";
import type { Guard } from "../../sync/mod.ts";
import {
  type Case,
  close,
  DIED,
  increment,
  recv,
  send,
  withChan,
} from "./blocking_cases.ts";
import { FIRST_ID, type Scenario } from "./explore.ts";
import type { Body, Library } from "./replay.ts";

type Ch = SharedChan<number>;
type Task = Generator<unknown, unknown, never>;

function awaitSend({ handle }: Ch, ...values: number[]): Body {
  return function* (lib): Task {
    for (const value of values) yield lib.SharedChan.from(handle).send(value);
    return "sent";
  };
}

function awaitRecv({ handle }: Ch, count = 1): Body {
  return function* (lib): Task {
    const values = [];
    while (values.length < count) {
      const got: { value: unknown } = yield lib.SharedChan.from(handle).recv();
      values.push(`${got.value}`);
    }
    return values;
  };
}

function awaitIncrement({ handle }: SharedMutex): Body {
  return function* (lib, scratch): Task {
    const guard: Guard = yield lib.SharedMutex.from(handle).lock();
    const before = scratch[0];
    step(lib);
    scratch[0] = before + 1;
    guard.release();
    return before;
  };
}

/** Lets other threads go first. */
function step(lib: Library): void {
  lib.thisThread().home.roster.fateOf(FIRST_ID);
}

function withMutex(
  threads: (mutex: SharedMutex) => Body[],
  mortal = false,
): () => Scenario {
  return () => {
    const mutex = new SharedMutex();
    return { objects: [mutex], threads: threads(mutex), mortal };
  };
}

export const awaitedCases: Record<string, Case> = {
  "both ends of a buffer await": {
    make: withChan(1, (ch) => [awaitSend(ch, 1, 2), awaitRecv(ch, 2)]),
    outcomes: ["sent | 1,2"],
    slow: true,
  },
  "an awaited send to a full buffer": {
    make: withChan(1, (ch) => [awaitSend(ch, 1, 2), awaitRecv(ch)]),
    outcomes: ["sent | 1"],
  },
  "an awaited rendezvous": {
    make: withChan(0, (ch) => [awaitSend(ch, 1), awaitRecv(ch)]),
    outcomes: ["sent | 1"],
  },
  "an awaited receive and a close": {
    make: withChan(0, (ch) => [awaitRecv(ch), close(ch)]),
    outcomes: ["undefined | closed"],
  },
  "a blocked thread serves its own awaited receive first": {
    make: withChan(1, (ch) => [
      function* (...given): Task {
        const first = given[0].SharedChan.from(ch.handle).recv();
        const second = recv(ch)(...given);
        const got: { value: unknown } = yield first;
        return [got.value, second];
      },
      send(ch, 1, 2),
    ]),
    outcomes: ["1,2 | sent"],
  },
  "an awaiting sender that dies at any point": {
    make: withChan(0, ({ handle }) => [
      awaitSend({ handle } as Ch, 1),
      (lib) => {
        const ch = lib.SharedChan.from(handle);
        const got = ch.tryRecv();
        ch.close();
        return got?.value;
      },
    ], true),
    outcomes: [
      "channel is closed | undefined",
      "dead | 1",
      "dead | undefined",
      "sent | 1",
    ],
  },
  "one thread awaits a mutex and one blocks": {
    make: withMutex((mutex) => [awaitIncrement(mutex), increment(mutex)]),
    outcomes: ["0 | 1", "1 | 0"],
  },
  "an awaiting holder or waiter of a mutex dies at any point": {
    make: withMutex(
      (mutex) => [awaitIncrement(mutex), awaitIncrement(mutex)],
      true,
    ),
    outcomes: ["0 | 1", "1 | 0", "dead | 0", "dead | 1", `dead | ${DIED}`],
  },
  "no lock is given to a task between two blocking calls": {
    make: withMutex((shared) => {
      shared.lockSync();
      return [
        function* (lib, scratch): Task {
          const mutex = lib.SharedMutex.from(shared.handle);
          const awaited = mutex.lock().then((guard) => guard.release());
          scratch[0] = 1;
          mutex.lockSync().release();
          mutex.lockSync().release();
          yield awaited;
          return "through";
        },
        (lib, _, busyUntil) => {
          busyUntil(0);
          lib.SharedMutex.from(shared.handle).unlock();
          return "unlocked";
        },
      ];
    }),
    outcomes: ["through | unlocked"],
  },
  "permits are not kept for a waiter whose thread is busy": {
    make() {
      const shared = new SharedSemaphore(2);
      const threads: Body[] = [
        function* (lib, scratch, busyUntil): Task {
          busyUntil(0);
          const waiting = lib.SharedSemaphore.from(shared.handle).acquire(2);
          scratch[1] = 1;
          busyUntil(2);
          yield waiting;
          return "last";
        },
        (lib, scratch, busyUntil) => {
          const semaphore = lib.SharedSemaphore.from(shared.handle);
          const held = semaphore.acquireSync(1);
          scratch[0] = 1;
          busyUntil(1);
          held.release();
          semaphore.acquireSync(1).release();
          scratch[2] = 1;
          return "first";
        },
      ];
      return { objects: [shared], threads };
    },
    outcomes: ["last | first"],
  },
  "a worker that is stopped at any point, and runs on": {
    make: withMutex(({ handle }) => [
      (lib) => {
        lib.SharedMutex.from(handle).tryLock()?.release();
        return "over";
      },
      (lib) => {
        const thread = lib.thisThread();
        const mutex = lib.SharedMutex.from(handle);
        thread.bury(thread.stop(FIRST_ID));
        try {
          mutex.lockSync();
        } catch {
          mutex.unlock();
          mutex.lockSync();
        }
        step(lib);
        return mutex.tryLock() ? "lost the lock" : "holds";
      },
    ]),
    outcomes: ["over | holds", "worker died: this thread was stopped | holds"],
  },
  "a signal outlives the waiter that dies with it": {
    make() {
      const shared = new SharedCond(new SharedMutex());
      const threads: Body[] = [
        // It awaits a signal, and is then too busy ever to act on one.
        (lib, scratch, busyUntil) => {
          const cond = lib.SharedCond.from(shared.handle);
          cond.mutex.lockSync();
          cond.wait();
          scratch[0] = 1;
          busyUntil(1);
        },
        function* (lib, _, busyUntil): Task {
          const cond = lib.SharedCond.from(shared.handle);
          busyUntil(0);
          cond.mutex.lockSync();
          const woken = cond.wait();
          cond.signal();
          yield woken;
          return "woke";
        },
      ];
      return {
        objects: [shared, shared.mutex],
        threads,
        mortal: true,
        doomedBy: 0,
      };
    },
    outcomes: ["dead | woke"],
  },
  "a slow waiter sees the failure of its own round": {
    make() {
      const shared = new SharedWaitGroup();
      shared.add();
      const threads: Body[] = [
        function* (lib, scratch): Task {
          const waiting = lib.SharedWaitGroup.from(shared.handle).wait();
          scratch[0] = 1;
          yield waiting;
          return "success";
        },
        (lib, _, busyUntil) => {
          const group = lib.SharedWaitGroup.from(shared.handle);
          group.go(() => {
            // An error's stack would differ from one replay to the next.
            throw { message: "failed" };
          });
          busyUntil(0);
          group.done();
          try {
            group.waitSync();
          } catch (error) {
            group.add();
            return (error as Error).message;
          }
        },
      ];
      return { objects: [shared], threads };
    },
    outcomes: ["failed | failed"],
  },
};
