// What a pool and its workers say to each other.

import type { SharedHandle } from "../../internal/shared/handle.ts";
import type { Birth } from "../../internal/shared/thread.ts";
import type { Parcel } from "./parcel.ts";

/** Ends the context of call `id`. It goes through shared memory, to reach a busy worker. */
export interface Cancel {
  id: number;
  expired: boolean;
  cause: Parcel;
}

export interface PoolBirth extends Birth {
  cancels: SharedHandle<"SharedChan", Cancel>;
}

export type ToWorker =
  | {
    gostd: "call";
    id: number;
    name: string;
    args: Parcel;
    /** Milliseconds left, and the same moment on the wall clock. */
    deadline?: [left: number, epochMs: number];
  }
  /** Tells an idle event loop that there is a {@linkcode Cancel} to read. */
  | { gostd: "look" }
  /** Asks an idle worker to exit by itself, so that its exit hooks run. */
  | { gostd: "exit" };

export type FromWorker =
  | { gostd: "ready" }
  | { gostd: "result" | "failure"; value: Parcel };

/** The part of `node:worker_threads` that a pool uses. */
export interface WorkerThreads {
  Worker: new (url: URL, options: { workerData: unknown }) => NodeWorker;
  parentPort: {
    on(event: "message", listener: (message?: ToWorker) => void): void;
    postMessage(message: FromWorker): void;
  };
}

export interface NodeWorker {
  on(event: "message", listener: (message?: FromWorker) => void): void;
  on(event: "error", listener: (error: unknown) => void): void;
  on(event: "exit", listener: (code: number) => void): void;
  postMessage(message: ToWorker): void;
  terminate(): unknown;
  ref(): void;
  unref(): void;
}
