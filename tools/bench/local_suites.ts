// Channels, locks and contexts within one thread, with gostd's yielding rule on.
import { Chan, select } from "../../chan/mod.ts";
import { background, withCancel, withTimeout } from "../../context/mod.ts";
import { Mutex } from "../../sync/mod.ts";
import { peer, type Suite } from "./suite.ts";

// deno-lint-ignore no-explicit-any
function tsChan(capacity: number): any {
  return new (peer("ts-chan").Chan)(capacity).setUnsafe(true);
}

function tasks(count: number, task: () => Promise<void>): Promise<unknown> {
  return Promise.all(Array.from({ length: count }, task));
}

export const localSuites: Record<string, Suite> = {
  "chan: buffered send and receive": {
    targets: { "two bare awaits": 1 / 1.5, "ts-chan": 1.5 },
    open() {
      const [ours, theirs] = [new Chan<number>(16), tsChan(16)];
      return {
        async gostd(n) {
          for (let i = 0; i < n; i++) {
            await ours.send(i);
            await ours.recv();
          }
        },
        async "two bare awaits"(n) {
          for (let i = 0; i < n; i++) {
            await undefined;
            await i;
          }
        },
        async "ts-chan"(n) {
          for (let i = 0; i < n; i++) {
            await theirs.send(i);
            await theirs.recv();
          }
        },
      };
    },
  },
  "chan: rendezvous": {
    targets: { "ts-chan": 1.5 },
    open() {
      const [ours, theirs] = [new Chan<number>(), tsChan(0)];
      return {
        async gostd(n) {
          (async () => {
            for (let i = 0; i < n; i++) await ours.send(i);
          })();
          for (let i = 0; i < n; i++) await ours.recv();
        },
        async "ts-chan"(n) {
          (async () => {
            for (let i = 0; i < n; i++) await theirs.send(i);
          })();
          for (let i = 0; i < n; i++) await theirs.recv();
        },
      };
    },
  },
  "chan: select of two": {
    targets: { "ts-chan": 2 },
    open() {
      const [a, b] = [new Chan<number>(), new Chan<number>()];
      const theirs = [tsChan(0), tsChan(0)];
      // Reused, which is how ts-chan is fastest.
      const chooser = new (peer("ts-chan").Select)(
        theirs.map((ch) => peer("ts-chan").recv(ch)),
      ).setUnsafe(true);
      return {
        async gostd(n) {
          (async () => {
            for (let i = 0; i < n; i++) await (i & 1 ? a : b).send(i);
          })();
          for (let i = 0; i < n; i++) await select([a, b]);
        },
        async "ts-chan"(n) {
          (async () => {
            for (let i = 0; i < n; i++) await theirs[i & 1].send(i);
          })();
          for (let i = 0; i < n; i++) {
            chooser.recv(chooser.cases[await chooser.wait()]);
          }
        },
      };
    },
  },
  "sync: mutex among 100 tasks": {
    targets: { "async-mutex": 5 },
    open() {
      const [ours, theirs] = [new Mutex(), new (peer("async-mutex").Mutex)()];
      return {
        gostd: (n) =>
          tasks(100, async () => {
            while (n-- > 0) (await ours.lock()).release();
          }),
        "async-mutex": (n) =>
          tasks(100, async () => {
            while (n-- > 0) (await theirs.acquire())();
          }),
      };
    },
  },
  "context: timeout, then cancel": {
    targets: { "hand-written": 2.5 },
    open(cleanUp) {
      const [parent, { signal }] = [
        cleanUp.use(withCancel(background())),
        new AbortController(),
      ];
      return {
        gostd(n) {
          for (let i = 0; i < n; i++) withTimeout(parent, 5000).cancel();
        },
        "hand-written"(n) {
          // A reason made once saves building a DOMException each time.
          const reason = new Error("canceled");
          for (let i = 0; i < n; i++) {
            const controller = new AbortController();
            const abort = () => controller.abort(reason);
            const timer = setTimeout(abort, 5000);
            signal.addEventListener("abort", abort);
            clearTimeout(timer);
            signal.removeEventListener("abort", abort);
            abort();
          }
        },
      };
    },
  },
};
