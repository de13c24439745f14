// Stands in for the parts of @std/async that the tests use.

export function abortable<T>(
  work: Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

export function delay(
  ms: number,
  { signal }: { signal?: AbortSignal } = {},
): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const elapsed = new Promise<void>((done) => timer = setTimeout(done, ms));
  if (!signal) return elapsed;
  return abortable(elapsed, signal).finally(() => clearTimeout(timer));
}

export function deadline<T>(work: Promise<T>, ms: number): Promise<T> {
  return abortable(work, AbortSignal.timeout(ms));
}

/** Without jitter, and with only the options that the manual uses. */
export async function retry<T>(
  fn: () => T | Promise<T>,
  options: { signal?: AbortSignal; minTimeout?: number; maxAttempts?: number } =
    {},
): Promise<T> {
  const { signal, minTimeout = 1000, maxAttempts = 5 } = options;
  for (let tried = 1;; tried++) {
    signal?.throwIfAborted();
    try {
      return await fn();
    } catch (cause) {
      if (tried === maxAttempts) throw new Error("Out of attempts", { cause });
    }
    await delay(minTimeout * 2 ** (tried - 1), { signal });
  }
}
