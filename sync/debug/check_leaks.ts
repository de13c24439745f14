import { enable, format, registry } from "./tracker.ts";

/**
 * For a test, as `using _ = checkLeaks()`. Disposing of it throws if a wait begun
 * since is still blocked, or a cancellable context made since has not ended.
 * Tests that run at the same time in one thread would see each other's.
 */
export function checkLeaks(): Disposable {
  const enabled = enable();
  const own = registry()!;
  const since = own.serial;
  return {
    [Symbol.dispose](): void {
      enabled[Symbol.dispose]();
      const [waits, contexts] = [own.list(false, since), own.list(true, since)];
      if (waits.length + contexts.length === 0) return;
      throw new Error(
        `Leaked ${waits.length} blocked waits and ${contexts.length} uncancelled contexts\n${
          format([...waits, ...contexts])
        }`,
      );
    },
  };
}
