/**
 * Carries cancellation, a deadline and values down a tree of calls. A context
 * ends once, together with all its descendants, and the first cause wins.
 */
export interface Context {
  /**
   * `Canceled` or `DeadlineExceeded` once the context has ended. It reads the
   * clock, so it sees a passed deadline even inside a busy loop.
   */
  err(): Error | undefined;
  /** Why the context ended: the cause that was given, or else `err()`. */
  cause(): unknown;
  /** When the context will end by itself, if it will. */
  deadline(): Date | undefined;
  /** The value of the nearest ancestor that has one for `key`. */
  value<T>(key: Key<T>): T | undefined;
  /** Resolves when the context ends. Never rejects. */
  done(): Promise<void>;
  /** Once ended, throws an error that matches both `err()` and `cause()`. */
  throwIfDone(): void;
  /**
   * Aborts when the context ends, with a reason named `AbortError` or
   * `TimeoutError` that matches both `err()` and `cause()`. Made on first use.
   */
  readonly signal: AbortSignal;
}

/** A context that its maker can end. Disposing of it cancels it. */
export interface CancelContext extends Context, Disposable {
  /** Ends the context and its descendants now. A second call does nothing. */
  cancel(cause?: unknown): void;
}

/** Names a value of type `T` in a context. Keys are equal only to themselves. */
export class Key<T> {
  /** Never set; it ties the key to its value's type. */
  declare readonly valueType?: T;
  /** Describes the key to people. */
  readonly name: string;

  /** Makes a key distinct from every other. */
  constructor(name: string) {
    this.name = name;
  }
}
