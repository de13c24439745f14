// Stands in for @std/testing/time. Like it, this leaves performance.now() and
// setImmediate alone.
import timers from "@sinonjs/fake-timers";

export class FakeTime {
  #clock: ReturnType<typeof timers.install>;

  constructor(start: number | string | Date = Date.now()) {
    this.#clock = timers.install({
      now: new Date(start),
      shouldClearNativeTimers: true,
      toFake: [
        "Date",
        "setTimeout",
        "clearTimeout",
        "setInterval",
        "clearInterval",
      ],
    });
  }

  get now(): number {
    return this.#clock.now;
  }

  tick(ms = 0): void {
    this.#clock.tick(ms);
  }

  /** Runs the next timer; false if there is none. */
  next(): boolean {
    if (this.#clock.countTimers() === 0) return false;
    this.#clock.next();
    return true;
  }

  [Symbol.dispose](): void {
    this.#clock.uninstall();
  }
}
