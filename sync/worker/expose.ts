// The worker's side of a pool.

import { SharedChan } from "../../chan/shared/shared_chan.ts";
import { CancelNode } from "../../context/cancel.ts";
import type { Context } from "../../context/context.ts";
import { Canceled, DeadlineExceeded } from "../../context/sentinels.ts";
import { background } from "../../context/value.ts";
import { builtin, hostProcess } from "../../internal/runtime.ts";
import { STOPPED } from "../../internal/shared/lot.ts";
import {
  birthOfThisThread,
  ErrWorkerDied,
  thisThread,
} from "../../internal/shared/thread.ts";
import { pack, packFailure, unpack } from "./parcel.ts";
import type { PoolBirth, ToWorker, WorkerThreads } from "./protocol.ts";

/** The functions that a worker offers. Each takes a context first. */
export type WorkerApi = {
  [name: string]: (ctx: Context, ...args: never[]) => unknown;
};

let exposed = false;

/**
 * Offers `api` to the `WorkerPool` that started this thread, and returns it so
 * that its type can be exported. Call it once, when the module is ready for
 * calls. In any other thread it does nothing else, so the module can be imported.
 */
export function expose<A extends WorkerApi>(api: A): A {
  const birth = birthOfThisThread<PoolBirth>();
  if (!birth) return api;
  if (exposed) {
    throw new TypeError("Cannot expose an API: this worker already has one");
  }
  exposed = true;
  serve(api, birth);
  return api;
}

function serve(api: WorkerApi, birth: PoolBirth): void {
  const { parentPort } = builtin<WorkerThreads>("worker_threads")!;
  const cancels = SharedChan.from(birth.cancels);
  const thread = thisThread();
  let current: { id: number; ctx: CancelNode } | undefined;

  /** Reads what has been sent for the current call, and for calls already over. */
  function poll(): void {
    if (thread.home.hasEnded(thread.id)) {
      return current?.ctx.end(Canceled, ErrWorkerDied);
    }
    while (current && cancels.length > 0) {
      const { id, expired, cause } = cancels.tryRecv()!.value!;
      if (id !== current.id) continue;
      current.ctx.end(expired ? DeadlineExceeded : Canceled, unpack(cause));
    }
  }

  async function call(message: ToWorker & { gostd: "call" }): Promise<void> {
    const { id, name, args, deadline } = message;
    const ctx = new CancelNode(background(), "WorkerPool.run");
    ctx.trigger = { poll };
    current = { id, ctx };
    if (deadline) ctx.expireIn(...deadline);
    try {
      if (
        typeof api[name] !== "function" ||
        name in {} && !Object.hasOwn(api, name)
      ) {
        throw new TypeError(
          `Cannot run "${name}": the worker exposes ${
            Object.keys(api).join(", ")
          }`,
        );
      }
      const result = await api[name](ctx, ...unpack(args) as never[]);
      parentPort.postMessage({ gostd: "result", value: pack(result) });
    } catch (thrown) {
      parentPort.postMessage({ gostd: "failure", value: packFailure(thrown) });
    }
    current = undefined;
    ctx.cancel();
  }

  // The pool hears of an exit too, but not while its own thread is blocked.
  const process = hostProcess()!;
  const onExit = () => thread.markEnded(thread.id, STOPPED);
  process.on("exit", onExit);
  parentPort.on("message", (message) => {
    if (message?.gostd === "call") call(message);
    else if (message?.gostd === "look") poll();
    if (message?.gostd !== "exit") return;
    // The pool is listening, and the program's own exit hooks may still send.
    process.off("exit", onExit);
    process.exit(0);
  });
  parentPort.postMessage({ gostd: "ready" });
}
