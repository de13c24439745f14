// An event loop and promises that run synchronously, so that a thread which
// awaits is as pure a function of its reads as one that blocks.

type Job = () => void;
type Handler = ((value: unknown) => unknown) | undefined;

export interface Thenable {
  then(onValue?: Handler, onError?: Handler): Thenable;
}

export class EventLoop {
  readonly microtasks: Job[] = [];
  readonly immediates: Job[] = [];
  readonly timers: Job[] = [];
  /** What each pending waitAsync resolves. */
  readonly sleepers: Job[] = [];
  readonly Promise: ReturnType<typeof promiseClass> = promiseClass(
    this.microtasks,
  );

  /** The next job that needs no waiting for. */
  next(): Job | undefined {
    return this.microtasks.shift() ?? this.immediates.shift();
  }
}

function promiseClass(microtasks: Job[]) {
  return class Later implements Thenable {
    #outcome: { ok: boolean; value: unknown } | undefined;
    #reactions: Job[] = [];

    constructor(
      start: (
        resolve: (value?: unknown) => void,
        reject: (error: unknown) => void,
      ) => void,
    ) {
      const reject = (error: unknown) => this.#settle(false, error);
      try {
        start((value) => {
          if (value instanceof Later) {
            value.then((each) => this.#settle(true, each), reject);
          } else this.#settle(true, value);
        }, reject);
      } catch (error) {
        reject(error);
      }
    }

    static resolve(value?: unknown): Later {
      return value instanceof Later
        ? value
        : new Later((resolve) => resolve(value));
    }

    static reject(error: unknown): Later {
      return new Later((_, reject) => reject(error));
    }

    #settle(ok: boolean, value: unknown): void {
      if (this.#outcome) return;
      this.#outcome = { ok, value };
      microtasks.push(...this.#reactions);
    }

    then(onValue?: Handler, onError?: Handler): Later {
      return new Later((resolve, reject) => {
        (this.#outcome ? microtasks : this.#reactions).push(() => {
          const { ok, value } = this.#outcome!;
          const handler = ok ? onValue : onError;
          try {
            if (handler) resolve(handler(value));
            else (ok ? resolve : reject)(value);
          } catch (error) {
            reject(error);
          }
        });
      });
    }
  };
}
