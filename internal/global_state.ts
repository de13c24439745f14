// What every copy of the package in one thread shares. Copies may differ in
// version, so a field's meaning never changes.

/** Told of waits and contexts while `sync/debug` is on. */
export interface Tracker {
  begin(subject: object, kind: string, isContext?: boolean): void;
  end(subject: object): void;
  /** A wait is about to block its thread. */
  parks?(subject: object): void;
  /** A queue, or the shared object with this id, has been made. */
  made?(thing: object | number): void;
  took?(lock: object, weight: number, guard: object, waiter?: object): void;
  gave?(lock: object, weight: number, guard?: object): void;
  /** `withInterrupt` is about to cancel its context at Ctrl-C. */
  interrupted?(): void;
  /** Where the workers of this thread's pools show their waits, by name. */
  boards?: Map<string, SharedArrayBuffer>;
}

/** The part of `AsyncLocalStorage` that carries the ambient context. */
export interface Ambient {
  run<T>(store: unknown, fn: () => T): T;
  getStore(): unknown;
}

interface GlobalState {
  sentinels: Map<string, Error>;
  ambient?: Ambient;
  tracker?: Tracker;
  logger?: unknown;
  attrBrand?: unknown;
  /** Copies with another layout of shared memory keep theirs under another name. */
  threadOfLayout2?: unknown;
  /** The context keys that have an id. */
  keys?: Map<string, unknown>;
  /** In a pool's worker, the way to the pool's logger. */
  relay?: unknown;
  /** Turns a context's attrs into plain data, once there have been any. */
  attrsToWire?: unknown;
}

function load(): GlobalState {
  const key = Symbol.for("gostd.state");
  const host = globalThis as { [key]?: GlobalState };
  if (!host[key]) {
    Object.defineProperty(host, key, { value: { sentinels: new Map() } });
  }
  return host[key]!;
}

/** The thread's one state object. */
export const state: GlobalState = /* @__PURE__ */ load();
