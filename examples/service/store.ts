import { type context, errors, sync } from "../../mod.ts";

export const ErrNotFound: Error = errors.sentinel("no such note");

/** Where notes are kept. The handlers know nothing else about it. */
export interface Store {
  /** Rejects with {@linkcode ErrNotFound} if there is none. */
  get(ctx: context.Context, id: string): Promise<string>;
  put(ctx: context.Context, id: string, text: string): Promise<void>;
}

export class MemoryStore implements Store {
  readonly #lock = new sync.RwMutex();
  readonly #notes = new Map<string, string>();

  async get(ctx: context.Context, id: string): Promise<string> {
    using _ = await this.#lock.rLock(ctx);
    const text = this.#notes.get(id);
    if (text === undefined) throw errors.errorf("get %q: %w", id, ErrNotFound);
    return text;
  }

  async put(ctx: context.Context, id: string, text: string): Promise<void> {
    using _ = await this.#lock.lock(ctx);
    this.#notes.set(id, text);
  }
}
