import { hide, SENTINEL_ID } from "../internal/error_shape.ts";
import { state } from "../internal/global_state.ts";

/**
 * Makes an error to compare against with `is`.
 *
 * Without an `id`, every call gives a distinct error. With one, every call
 * gives the same error, and it still matches after crossing to another thread.
 * Ids are global, so prefix them: `"myapp.NotFound"`.
 */
export function sentinel(message: string, id?: string): Error {
  if (id === undefined) return new Error(message);
  let error = state.sentinels.get(id);
  if (!error) {
    error = hide(new Error(message), SENTINEL_ID, id);
    state.sentinels.set(id, error);
  }
  return error;
}
