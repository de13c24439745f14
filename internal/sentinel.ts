import { hide, SENTINEL_ID } from "./error_shape.ts";
import { state } from "./global_state.ts";

/** The thread's one error for `id`, made with `message` if there is none yet. */
export function sentinelWithId(message: string, id: string): Error {
  let error = state.sentinels.get(id);
  if (!error) {
    error = hide(new Error(message), SENTINEL_ID, id);
    state.sentinels.set(id, error);
  }
  return error;
}
