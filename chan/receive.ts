// The parts of a Receiver that follow from recv and tryRecv.

import type { Context } from "../context/context.ts";
import { checkInteger } from "../internal/check.ts";
import type { Received, Receiver } from "./types.ts";

export function checkBatchSize(max: number): void {
  checkInteger(max, 1, Infinity, "receive a batch", "max");
}

/** `first`, and up to `max` in all of what can follow without a wait. */
export function fillBatch<T>(
  from: Receiver<T>,
  first: Received<T>,
  max: number,
): T[] {
  const batch: T[] = [];
  try {
    for (
      let got: Received<T> | undefined = first;
      got?.ok;
      got = from.tryRecv()
    ) {
      if (batch.push(got.value) === max) break;
    }
  } catch {
    // What was taken must be delivered. The next receive meets the error again.
  }
  return batch;
}

export async function receiveMany<T>(
  from: Receiver<T>,
  max: number,
  ctx: Context | AbortSignal | undefined,
): Promise<T[]> {
  checkBatchSize(max);
  return fillBatch(from, await from.recv(ctx), max);
}

function toIteratorResult<T>(got: Received<T>): IteratorResult<T, undefined> {
  return got.ok
    ? { done: false, value: got.value }
    : { done: true, value: undefined };
}

/** Not a generator, which would await a value that is itself a promise. */
export function iterate<T>(
  from: Receiver<T>,
  ctx?: Context | AbortSignal,
): AsyncIterableIterator<T> {
  return {
    next: () => from.recv(ctx).then(toIteratorResult),
    [Symbol.asyncIterator](): AsyncIterableIterator<T> {
      return this;
    },
  };
}
