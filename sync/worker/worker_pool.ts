import type { Context } from "../../context/context.ts";
import { ErrClosed } from "../../chan/types.ts";
import { isDone, isSignal } from "../../internal/cancellation.ts";
import { checkInteger } from "../../internal/check.ts";
import { checkDuration } from "../../internal/clock.ts";
import { type Link, List } from "../../internal/list.ts";
import { builtin } from "../../internal/runtime.ts";
import { checkContext, waitIn, WaitQueue } from "../../internal/waiter.ts";
import type { WorkerApi } from "./expose.ts";
import { pack } from "./parcel.ts";
import { type Call, type Owner, PoolWorker } from "./pool_worker.ts";
import type { WorkerThreads } from "./protocol.ts";

/** Options of a {@linkcode WorkerPool}. */
export interface WorkerPoolOptions {
  /** The number of workers, from 1 to 1024. One for each core by default. */
  size?: number;
  /** Milliseconds that a worker has to call `expose`. 10,000 by default. */
  startTimeout?: number;
}

/** The parameters of a worker's function, after its context. */
export type ArgumentsOf<F> = F extends
  (ctx: Context, ...args: infer A) => unknown ? A
  : never;

function cores(): number {
  return builtin<{ availableParallelism(): number }>("os")!
    .availableParallelism();
}

/**
 * Runs the functions that a module gave to `expose`, on worker threads. A worker
 * runs one call at a time, and calls wait in one queue for whichever is free. A
 * worker that dies is replaced. An idle pool does not keep the process alive.
 * It needs `node:worker_threads`, which Deno, Bun and Node have.
 */
export class WorkerPool<A extends WorkerApi = WorkerApi>
  implements AsyncDisposable {
  /** The number of workers. */
  readonly size: number;
  readonly #spawn: () => PoolWorker;
  readonly #workers = new Set<PoolWorker>();
  readonly #queue = new List<Call & Link>();
  #closed: Promise<void> | undefined;

  /** Starts the workers, each with `module` as its entry point. */
  constructor(module: URL | string, options: WorkerPoolOptions = {}) {
    const threads = builtin<WorkerThreads>("worker_threads");
    if (!threads) {
      throw new TypeError(
        "Cannot create a WorkerPool: this runtime has no node:worker_threads; start your own Worker and send it handles",
      );
    }
    if (!URL.canParse(module)) {
      throw new TypeError(
        `Cannot create a WorkerPool: "${module}" is not a URL; use new URL("./job.ts", import.meta.url)`,
      );
    }
    const { size = cores(), startTimeout = 10_000 } = options;
    checkInteger(size, 1, 1024, "create a WorkerPool", "size");
    checkDuration(startTimeout, "create a WorkerPool");
    this.size = size;
    const owner: Owner = {
      onIdle: () => this.#dispatch(),
      onEnded: (worker, failure) => this.#onEnded(worker, failure),
    };
    this.#spawn = () =>
      new PoolWorker(threads, new URL(module), startTimeout, owner);
    this.#fill();
  }

  /**
   * Calls the function `name` on a worker, with a context that ends when `ctx`
   * does. Arguments and the result are copied, except for shared objects and
   * shared memory, which can be anywhere in them. An error comes back with its
   * chain.
   *
   * When `ctx` ends the call rejects at once; its worker is free again when the
   * function has returned. If the worker dies it rejects with `ErrWorkerDied`.
   */
  async run<K extends keyof A & string>(
    ctx: Context | AbortSignal,
    name: K,
    ...args: ArgumentsOf<A[K]>
  ): Promise<Awaited<ReturnType<A[K]>>> {
    checkContext(ctx);
    if (this.#closed) throw closedError();
    const parcel = pack(args);
    const caller = new WaitQueue<undefined>(() => this.#abandon(call));
    const call: Call & Link = {
      prev: undefined,
      next: undefined,
      list: undefined,
      name,
      args: parcel,
      ctx,
      // The worker may answer its own copy of a deadline before our timer fires.
      resolve: (value) => isDone(ctx) || caller.completeAll(value),
      reject: (error) => isDone(ctx) || caller.failAll(error),
    };
    this.#fill();
    const outcome = waitIn<Awaited<ReturnType<A[K]>>>(
      caller,
      "WorkerPool.run",
      ctx,
    );
    if (caller.head) this.#queue.push(call);
    this.#dispatch();
    return await outcome;
  }

  /**
   * Rejects the calls still waiting or running with `ErrClosed`, and stops the
   * workers. A running function has its context cancelled and 200 ms to return.
   * A second call waits for the first.
   */
  close(): Promise<void> {
    if (!this.#closed) {
      const error = closedError();
      this.#closed = Promise.resolve();
      this.#failQueued(error);
      const exits = [...this.#workers].map((worker) => worker.close(error));
      this.#closed = Promise.all(exits).then(() => {});
    }
    return this.#closed;
  }

  /** Closes the pool. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #fill(): void {
    while (this.#workers.size < this.size) this.#workers.add(this.#spawn());
  }

  #dispatch(): void {
    for (const worker of this.#workers) {
      for (let call; worker.isIdle && (call = this.#queue.head);) {
        this.#queue.remove(call);
        try {
          worker.start(call);
        } catch (error) {
          call.reject(error);
        }
      }
    }
  }

  #abandon(call: Call & Link): void {
    if (this.#queue.remove(call)) return;
    const ctx = call.ctx!;
    const [err, cause] = isSignal(ctx)
      ? [ctx.reason, ctx.reason]
      : [ctx.err(), ctx.cause()];
    for (const worker of this.#workers) {
      if (worker.call === call) worker.cancel(err, cause);
    }
  }

  #failQueued(error: Error): void {
    for (let call; (call = this.#queue.head);) {
      this.#queue.remove(call);
      call.reject(error);
    }
  }

  /** A worker is replaced only for a call, so a broken module cannot respawn for ever. */
  #onEnded(worker: PoolWorker, startFailure: Error | undefined): void {
    this.#workers.delete(worker);
    if (startFailure) this.#failQueued(startFailure);
    else if (!this.#closed && (worker.call || this.#queue.head)) this.#fill();
  }
}

function closedError(): Error {
  return new Error("Cannot run a call: the pool is closed", {
    cause: ErrClosed,
  });
}
