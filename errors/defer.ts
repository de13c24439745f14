/**
 * Runs `fn` once, when the `using` that holds the result ends. Use
 * `await using` if `fn` is async.
 */
export function defer(fn: () => unknown): Disposable & AsyncDisposable {
  let ran = false;
  let result: unknown;
  function run(): void {
    if (ran) return;
    ran = true;
    result = fn();
  }
  return {
    [Symbol.dispose]: run,
    async [Symbol.asyncDispose](): Promise<void> {
      run();
      await result;
    },
  };
}
