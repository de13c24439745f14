// WorkerPool against piscina and tinypool, with two workers each.
import { background } from "../../context/mod.ts";
import { WorkerPool } from "../../sync/mod.ts";
import type { api } from "./pool_worker.ts";
import { type Contenders, peer, type Suite, type Work } from "./suite.ts";

interface Caller {
  add(a: number, b: number): Promise<unknown>;
  echo(value: unknown): Promise<unknown>;
}

const bg = background();
const BURST = 4000;

function ours(cleanUp: AsyncDisposableStack): Caller {
  const url = new URL("./pool_worker.ts", import.meta.url);
  // `deno bench` type-checks each worker as it starts, which takes long.
  const pool = cleanUp.use(
    new WorkerPool<typeof api>(url, { size: 2, startTimeout: Infinity }),
  );
  return {
    add: (a, b) => pool.run(bg, "add", a, b),
    echo: (value) => pool.run(bg, "echo", value),
  };
}

/** One task to a worker at a time, as in gostd. Both wait with Atomics by default. */
function theirs(
  cleanUp: AsyncDisposableStack,
  name: string,
  options: object,
): Caller {
  const { Piscina, Tinypool } = peer(name);
  const pool = new (Piscina ?? Tinypool)({
    filename: new URL("./peer_worker.mjs", import.meta.url).href,
    minThreads: 2,
    maxThreads: 2,
    ...options,
  });
  cleanUp.defer(() => pool.destroy());
  return {
    add: (a, b) => pool.run([a, b]),
    echo: (value) => pool.run(value, { name: "echo" }),
  };
}

function contenders(work: (caller: Caller) => Work): Contenders {
  const piscina = (atomics: string) => (cleanUp: AsyncDisposableStack) =>
    work(theirs(cleanUp, "piscina", { atomics, recordTiming: false }));
  const tinypool = (useAtomics: boolean) => (cleanUp: AsyncDisposableStack) =>
    work(theirs(cleanUp, "tinypool", { useAtomics }));
  return {
    gostd: (cleanUp) => work(ours(cleanUp)),
    piscina: piscina("sync"),
    "piscina, no atomics": piscina("disabled"),
    tinypool: tinypool(true),
    "tinypool, no atomics": tinypool(false),
  };
}

function against(target: number | [number, number]): Suite["targets"] {
  const names = Object.keys(contenders(() => () => {})).slice(1);
  return Object.fromEntries(names.map((name) => [name, target]));
}

function echoing(value: unknown): (caller: Caller) => Work {
  return ({ echo }) => async (n) => {
    for (let i = 0; i < n; i++) await echo(value);
  };
}

function records(): object[] {
  return Array.from({ length: 10_000 }, (_, id) => ({
    id,
    name: `user${id}`,
    score: id * 0.37,
    active: id % 2 === 0,
  }));
}

export const poolSuites: Record<string, Suite> = {
  "pool: 4,000 tiny calls at once": {
    targets: against(5),
    unit: BURST,
    apart: contenders(({ add }) => async (n) => {
      for (let done = 0; done < n; done += BURST) {
        await Promise.all(Array.from({ length: BURST }, (_, i) => add(i, 1)));
      }
    }),
  },
  "pool: one tiny call at a time": {
    targets: against(2),
    apart: contenders(({ add }) => async (n) => {
      for (let i = 0; i < n; i++) await add(i, 1);
    }),
  },
  "pool: 10,000 records there and back": {
    targets: against([1.2, 0.7]),
    unit: 1,
    apart: contenders((caller) => echoing(records())(caller)),
  },
  "pool: a 4 MiB typed array there and back": {
    targets: { "gostd, its ArrayBuffer": 0.9 },
    unit: 1,
    apart: {
      gostd: (cleanUp) =>
        echoing(new Uint8Array(2 ** 22).fill(1))(ours(cleanUp)),
      "gostd, its ArrayBuffer": (cleanUp) =>
        echoing(new Uint8Array(2 ** 22).fill(1).buffer)(ours(cleanUp)),
      piscina: (cleanUp) =>
        echoing(new Uint8Array(2 ** 22).fill(1))(
          theirs(cleanUp, "piscina", {}),
        ),
    },
  },
};
