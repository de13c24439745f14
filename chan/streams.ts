import type { Receiver, Sender } from "./types.ts";

/**
 * A stream of a channel's values. It receives only while it is being read, and
 * cancelling it leaves the channel open, with the values not yet asked for.
 *
 * @example
 * ```ts
 * import { fromIterable, toReadableStream } from "@gostd/gostd/chan";
 * import { assertEquals } from "@std/assert";
 *
 * const stream = toReadableStream(fromIterable([1, 2]));
 *
 * assertEquals(await Array.fromAsync(stream), [1, 2]);
 * ```
 */
export function toReadableStream<T>(source: Receiver<T>): ReadableStream<T> {
  const canceled = new AbortController();
  return new ReadableStream<T>({
    async pull(controller): Promise<void> {
      const got = await source.recv(canceled.signal);
      if (got.ok) controller.enqueue(got.value);
      else controller.close();
    },
    cancel: (reason) => canceled.abort(reason),
  }, { highWaterMark: 0 });
}

/**
 * A stream that sends each chunk to a channel, and waits as a send does. Closing
 * or aborting the stream closes the channel.
 *
 * @example
 * ```ts
 * import { Chan, toWritableStream } from "@gostd/gostd/chan";
 * import { assertEquals } from "@std/assert";
 *
 * const ch = new Chan<string>(1);
 * await toWritableStream(ch).getWriter().write("a");
 *
 * assertEquals(ch.tryRecv()?.value, "a");
 * ```
 */
export function toWritableStream<T>(target: Sender<T>): WritableStream<T> {
  function close(): void {
    if (!target.closed) target.close();
  }
  return new WritableStream<T>({
    write: (chunk, { signal }) =>
      target.send(chunk, signal).catch((error) => {
        // A write that rejects would keep the stream from calling abort().
        if (!signal?.aborted) throw error;
      }),
    close,
    abort: close,
  });
}
