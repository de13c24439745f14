// The types that tie a pool's calls to its workers' functions.

import type { Context } from "../../context/context.ts";

/** The functions that a worker offers. Each takes a context first. */
export type WorkerApi = {
  [name: string]: (ctx: Context, ...args: never[]) => unknown;
};

/** What a pool can be typed by: an object or interface of a worker's functions, or a function that gives one. */
export type Exposable<A> = {
  [K in keyof A]: (ctx: Context, ...args: never[]) => unknown;
};

/** The functions of `A`, which is what was given to `expose`. */
export type ApiOf<A> = A extends (data: never) => infer R ? Awaited<R> : A;

/** The parameters of a worker's function, after its context; any, if it is not typed. */
export type ArgumentsOf<F> = F extends
  (ctx: Context, ...args: infer A) => unknown
  ? never[] extends A ? [A[number]] extends [never] ? unknown[] : A : A
  : never;

/** What a worker's function gives. */
export type ResultOf<F> = F extends (...args: never[]) => infer R ? Awaited<R>
  : never;

/** What a worker's generator function yields. */
export type YieldOf<F> = ResultOf<F> extends AsyncIterable<infer Y> ? Y
  : ResultOf<F> extends Iterable<infer Y> ? Awaited<Y>
  : unknown;
