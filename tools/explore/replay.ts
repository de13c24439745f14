// A thread as a pure function. Given what its reads of shared memory have
// returned so far, running the real code again tells what it does next.
import { bundle } from "../deps/esbuild.ts";
import type * as subject from "./subject.ts";

export type Library = typeof subject;

/** One access to shared memory, a random choice, or the thread's end. */
export interface Action {
  /** The name of an Atomics function, or "get", "set", "random" or "end". */
  op: string;
  address: number;
  args: number[];
  outcome?: unknown;
}

/** What a thread's body gets: its own copy of the library, and scratch shared words. */
export type Body = (library: Library, scratch: Int32Array) => unknown;

/** Buffer `i` of a run has the addresses from `i * SPAN`. The lot is buffer 0. */
export const SPAN = 2 ** 20;

type Loader = (...globals: unknown[]) => Library;

const PAUSE = Symbol("pause");
let source: string | undefined;

/** The library without its spinning, and with each `[from, to]` of `edits` made. */
export function compile(edits: [RegExp, string][] = []): Loader {
  source ??= bundle(
    new URL("./subject.ts", import.meta.url),
    "--format=iife",
    "--global-name=lib",
  );
  const noSpin: [RegExp, string] = [/\b(FULL_SPIN|SPINS) = [\de]+/g, "$1 = 0"];
  const text = [noSpin, ...edits].reduce((text, [from, to]) => {
    if (text.search(from) < 0) throw new Error(`The source has no ${from}`);
    return text.replace(from, to);
  }, source);
  return new Function(
    "globalThis",
    "Atomics",
    "Int32Array",
    "Math",
    "WeakRef",
    "FinalizationRegistry",
    `${text}; return lib`,
  ) as Loader;
}

/** The action that thread `id` takes after receiving `answers`. */
export function replay(
  load: Loader,
  buffers: SharedArrayBuffer[],
  id: number,
  body: Body,
  answers: number[],
): Action {
  let position = 0;
  let next: Action | undefined;
  function act(op: string, address: number, ...args: number[]): number {
    if (position < answers.length) return answers[position++];
    // Handlers and finally blocks run as this unwinds, but touch nothing.
    next ??= { op, address, args };
    throw PAUSE;
  }

  const bases = new Map<unknown, number>();
  function View(buffer: SharedArrayBuffer): unknown {
    const base = buffers.indexOf(buffer) * SPAN;
    if (base < 0) return new Int32Array(buffer);
    const view = new Proxy({}, {
      get: (_, index) => act("get", base + Number(index)),
      set: (
        _,
        index,
        value,
      ) => (act("set", base + Number(index), value | 0), true),
    });
    bases.set(view, base);
    return view;
  }
  const atomics = new Proxy({}, {
    get: (_, op: string) => (view: unknown, index: number, ...args: number[]) =>
      bases.has(view)
        ? act(op, bases.get(view)! + index, ...args)
        : "not-equal",
  });
  const workerData = { gostd: { lot: buffers[0], thread: id } };
  const host = { process: { getBuiltinModule: () => ({ workerData }) } };
  const math = Object.create(Math, {
    random: { value: () => act("random", 0) * 0.99 },
  });
  class Strong {
    constructor(readonly target: unknown) {}
    deref(): unknown {
      return this.target;
    }
    register(): void {}
  }

  let outcome;
  try {
    const library = load(host, atomics, View, math, Strong, Strong);
    outcome = body(library, View(buffers[1]) as Int32Array);
  } catch (error) {
    outcome = (error as Error).message;
  }
  return next ?? { op: "end", address: 0, args: [], outcome };
}
