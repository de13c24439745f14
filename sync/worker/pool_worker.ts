// One worker thread, as its pool sees it.

import { SharedChan } from "../../chan/shared/shared_chan.ts";
import { DeadlineExceeded } from "../../context/sentinels.ts";
import { is } from "../../errors/is.ts";
import {
  type Canceler,
  isSignal,
  scopeOf,
} from "../../internal/cancellation.ts";
import { messageOf } from "../../internal/error_shape.ts";
import { deno, realTimers } from "../../internal/runtime.ts";
import { bitOf, DEAD, STOPPED } from "../../internal/shared/lot.ts";
import { thisThread, workerDied } from "../../internal/shared/thread.ts";
import { packFailure, type Parcel, unpack } from "./parcel.ts";
import type {
  Cancel,
  FromWorker,
  NodeWorker,
  PoolBirth,
  WorkerThreads,
} from "./protocol.ts";

/** How long a cancelled call has to unwind, and release its locks, at closing. */
const GRACE_MS = 200;
/** How long an exiting worker has to run its exit hooks, which flush its logs. */
const EXIT_MS = 2000;
const STEPS = 10;

/** A call, from its start to its end. Only the first `resolve` or `reject` counts. */
export interface Call {
  name: string;
  args: Parcel;
  ctx: Canceler | undefined;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** What a worker tells its pool. */
export interface Owner {
  onIdle(worker: PoolWorker): void;
  /** `startFailure` is set if it ended before it was ready. */
  onEnded(worker: PoolWorker, startFailure: Error | undefined): void;
}

export class PoolWorker {
  /** The call it is running, which may have been cancelled since. */
  call: Call | undefined;
  readonly #owner: Owner;
  readonly #url: URL;
  readonly #worker: NodeWorker;
  readonly #thread = thisThread().home.newThreadId();
  readonly #cancels = new SharedChan<Cancel>(Infinity);
  readonly #exited: Promise<void>;
  #phase: "starting" | "ready" | "closing" | "ended" = "starting";
  #callId = 0;
  #crash: ErrorOptions | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    threads: WorkerThreads,
    url: URL,
    startTimeout: number,
    owner: Owner,
  ) {
    this.#owner = owner;
    this.#url = url;
    const gostd: PoolBirth = {
      lot: thisThread().home.buffer,
      thread: this.#thread,
      cancels: this.#cancels.handle,
    };
    const worker = this.#worker = new threads.Worker(url, {
      workerData: { gostd },
    });
    worker.on("message", (message) => this.#onMessage(message));
    worker.on("error", (cause) => {
      // Its exit hooks may still be flushing.
      this.#crash ??= { cause };
      if (this.#phase !== "ended") this.#endIn(EXIT_MS, "it crashed");
    });
    this.#exited = new Promise((resolve) => {
      worker.on("exit", (code) => {
        this.#end(
          this.#phase === "starting"
            ? "it ended without calling expose()"
            : `it exited with code ${code}`,
        );
        // On Deno the event does not mean that the thread has stopped.
        if (!deno()) thisThread().markEnded(this.#thread, DEAD);
        resolve();
      });
    });
    if (startTimeout < 2 ** 31) {
      this.#endIn(
        startTimeout,
        `it did not call expose() within the startTimeout of ${startTimeout} ms`,
      );
    }
  }

  get isIdle(): boolean {
    return this.#phase === "ready" && !this.call && !this.#crash;
  }

  /**
   * Counts `ms` in steps. While this thread is blocked or busy it cannot hear the
   * worker, and that costs the worker one step however long it lasts.
   */
  #endIn(ms: number, why: string, steps = STEPS): void {
    const timers = realTimers();
    timers.clearTimeout(this.#timer);
    this.#timer = timers.setTimeout(
      () => steps > 1 ? this.#endIn(ms, why, steps - 1) : this.#end(why),
      ms / STEPS,
    );
  }

  #onMessage(message?: FromWorker): void {
    if (!message?.gostd || this.#phase === "ended") return;
    const { call } = this;
    this.call = undefined;
    if (message.gostd === "result") call?.resolve(unpack(message.value));
    if (message.gostd === "failure") call?.reject(unpack(message.value));
    if (this.#phase === "closing") return this.#askToExit();
    realTimers().clearTimeout(this.#timer);
    this.#phase = "ready";
    this.#worker.unref();
    this.#owner.onIdle(this);
  }

  /** Hands over `call`. Throws, and stays idle, if its arguments cannot be cloned. */
  start(call: Call): void {
    const { name, args, ctx } = call;
    const date = ctx && !isSignal(ctx) ? ctx.deadline() : undefined;
    this.#worker.postMessage({
      gostd: "call",
      id: ++this.#callId,
      name,
      args,
      deadline: date && [scopeOf(ctx!)?.left?.() ?? +date - Date.now(), +date],
    });
    this.call = call;
    this.#worker.ref();
  }

  /** Ends the context of the call under way, be the worker idle, busy or parked. */
  cancel(err: unknown, cause: unknown): void {
    const cancel = { id: this.#callId, expired: is(err, DeadlineExceeded) };
    try {
      this.#cancels.trySend({ ...cancel, cause: packFailure(cause) });
    } catch {
      // The cause is too large for the channel.
      this.#cancels.trySend({ ...cancel, cause: packFailure(undefined) });
    }
    thisThread().home.wake(bitOf(this.#thread));
    this.#worker.postMessage({ gostd: "look" });
  }

  /** Fails the call under way with `error`, and resolves when the worker has exited. */
  close(error: Error): Promise<void> {
    this.#worker.ref();
    const wasIdle = this.isIdle;
    this.#phase = "closing";
    if (this.call) {
      this.call.reject(error);
      this.cancel(error, error);
      this.#endIn(GRACE_MS, "its pool was closed");
    } else if (wasIdle) {
      this.#askToExit();
    } else {
      this.#end("its pool was closed");
    }
    return this.#exited;
  }

  #askToExit(): void {
    this.#worker.postMessage({ gostd: "exit" });
    this.#endIn(EXIT_MS, "its pool was closed");
  }

  #end(why: string): void {
    const options = this.#crash;
    if (options) why = messageOf(options.cause);
    const phase = this.#phase;
    if (phase === "ended") return;
    this.#phase = "ended";
    realTimers().clearTimeout(this.#timer);
    // This is also what wakes a parked worker, which Deno cannot terminate.
    thisThread().markEnded(this.#thread, STOPPED);
    this.#worker.terminate();
    this.call?.reject(workerDied(why, options));
    this.#owner.onEnded(
      this,
      phase === "starting"
        ? workerDied(`cannot start ${this.#url}: ${why}`, options)
        : undefined,
    );
  }
}
