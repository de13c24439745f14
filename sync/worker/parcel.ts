// Values between a pool and its workers. Structured clone alone would strip
// errors and shared objects, so the channels' codec writes the value, and what
// clones well or quickly travels beside it.

import { PORT } from "../../chan/case.ts";
import { Decoder } from "../../chan/shared/decode.ts";
import { encode } from "../../chan/shared/encode.ts";
import { SharedChan } from "../../chan/shared/shared_chan.ts";
import { isContext } from "../../internal/cancellation.ts";
import { peek } from "../../internal/error_shape.ts";
import { type Handle, SHARED } from "../../internal/shared/handle.ts";
import { Message } from "../../internal/shared/message.ts";
import { SharedCond } from "../shared/cond.ts";
import { SharedCounter } from "../shared/counter.ts";
import { encodeFailure } from "../shared/failure.ts";
import { SharedMutex } from "../shared/mutex.ts";
import { SharedOnce } from "../shared/once.ts";
import { SharedRwMutex } from "../shared/rw_mutex.ts";
import { SharedSemaphore } from "../shared/semaphore.ts";
import { SharedWaitGroup } from "../shared/wait_group.ts";

/** 1 GiB, not counting strings and buffers, which travel beside it. */
const MAX_WORDS = 2 ** 28;

/** A value in a form that survives `postMessage`. */
export interface Parcel {
  words: Int32Array;
  attached: ({ value: unknown } | { handle: Handle })[];
}

/** Whether `value` keeps its state in properties, and not inside the engine. */
function isOrdinary(value: unknown): boolean {
  return Array.isArray(value) ||
    Object.prototype.toString.call(value) === "[object Object]";
}

/** Packs arguments or a result. An instance of a class arrives as a plain object. */
export function pack(value: unknown): Parcel {
  const attached: Parcel["attached"] = [];
  const indexes = new Map<unknown, number>();
  const message = new Message();
  encode(value, message, MAX_WORDS, {
    attach(each): number {
      const handle = peek(each, SHARED) as Handle | undefined;
      if (!handle && isOrdinary(each)) return -1;
      if (!indexes.has(each)) {
        indexes.set(
          each,
          attached.push(handle ? { handle } : { value: each }) - 1,
        );
      }
      return indexes.get(each)!;
    },
    substitute(each, refuse): unknown {
      // These keep their state in private fields, and would arrive empty.
      const isLocal = typeof each !== "object" || isContext(each) ||
        peek(each, PORT) !== undefined;
      if (isLocal) throw refuse();
      return each;
    },
  });
  return { words: message.copy().words, attached };
}

/** {@linkcode pack} for anything thrown. It never throws itself. */
export function packFailure(thrown: unknown): Parcel {
  return { words: encodeFailure(thrown, MAX_WORDS).words, attached: [] };
}

function attach(handle: Handle): unknown {
  const types: Record<string, { from(handle: never): unknown }> = {
    SharedChan,
    SharedCond,
    SharedCounter,
    SharedMutex,
    SharedOnce,
    SharedRwMutex,
    SharedSemaphore,
    SharedWaitGroup,
  };
  return types[handle.kind].from(handle as never);
}

export function unpack({ words, attached }: Parcel): unknown {
  const values = attached.map((each) =>
    "handle" in each ? attach(each.handle) : each.value
  );
  return new Decoder(words, values).next();
}
