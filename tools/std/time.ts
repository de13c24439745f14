// Stands in for @std/testing/time. Like it, this leaves performance.now(),
// setImmediate and node:timers alone.
import nodeTimers from "node:timers";
import timers from "@sinonjs/fake-timers";

export class FakeTime {
  #clock: ReturnType<typeof timers.install>;

  constructor(start: number | string | Date = Date.now()) {
    const { setTimeout, clearTimeout, setInterval, clearInterval } = nodeTimers;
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
    Object.assign(nodeTimers, {
      setTimeout,
      clearTimeout,
      setInterval,
      clearInterval,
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
