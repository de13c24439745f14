import type { Context } from "../context/context.ts";
import { withCancel } from "../context/derive.ts";
import { background, withoutCancel } from "../context/value.ts";
import { isContext } from "../internal/cancellation.ts";
import { checkFunction } from "../internal/check.ts";
import { checkContext, waitIn, WaitQueue } from "../internal/waiter.ts";
import { start, type Task } from "./task.ts";

/** Lets concurrent callers with one key share one run of a task. */
export class SingleFlight<K = unknown> {
  readonly #flights = new Map<K, WaitQueue<undefined>>();

  /**
   * Runs `task`, or joins the run under way for `key`, and gives its outcome.
   * The task's context has the first caller's values, and ends only when every
   * caller has left: one caller's cancellation fails no other.
   */
  async do<T>(key: K, task: Task<T>, ctx?: Context | AbortSignal): Promise<T> {
    checkFunction(task, "start a task");
    checkContext(ctx);
    const joined = this.#flights.get(key);
    if (joined) return await waitIn(joined, "SingleFlight.do", ctx);

    const own = withCancel(
      isContext(ctx) ? withoutCancel(ctx as Context) : background(),
    );
    const callers = new WaitQueue<undefined>(() => callers.head || land());
    const land = (): WaitQueue => {
      if (this.#flights.get(key) === callers) this.#flights.delete(key);
      own.cancel();
      return callers;
    };
    this.#flights.set(key, callers);
    const outcome = waitIn<T>(callers, "SingleFlight.do", ctx);
    start(() => task(own)).then(
      (value) => land().completeAll(value),
      (error) => land().failAll(error),
    );
    return await outcome;
  }

  /** Makes the next call for `key` start anew. A run under way keeps its callers. */
  forget(key: K): void {
    this.#flights.delete(key);
  }
}
