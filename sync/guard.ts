/**
 * Proof of holding a lock or permits. Dispose of it with `using`, or call
 * `release`; either releases once, however often it is repeated. Release through
 * the guard or through the lock, not both.
 */
export interface Guard extends Disposable {
  /** Releases what the guard holds, if it has not yet. */
  release(): void;
}

/** Where a guard's weight goes back to. */
export interface Releaser {
  release(weight: number, guard?: Guard): void;
}

export class WeightGuard implements Guard {
  #owner: Releaser | undefined;
  #weight: number;

  constructor(owner: Releaser, weight: number) {
    this.#owner = owner;
    this.#weight = weight;
  }

  release(): void {
    const owner = this.#owner;
    this.#owner = undefined;
    owner?.release(this.#weight, this);
  }

  [Symbol.dispose](): void {
    this.release();
  }
}
