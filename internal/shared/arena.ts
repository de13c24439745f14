// A buffer that reserves address space for its limit and commits only what is
// used. The caller's lock serialises growth.

import type { Message } from "./message.ts";

/** Below this many words a loop is faster than making a subarray. */
const SHORT = 32;

/** A new arena's buffer, which can grow to `maxWords`. */
export function newArena(maxWords: number): SharedArrayBuffer {
  return new SharedArrayBuffer(0, { maxByteLength: maxWords * 4 });
}

/** One thread's view of an arena. */
export class Arena {
  readonly buffer: SharedArrayBuffer;
  readonly maxWords: number;
  /** Of fixed length, which engines index faster than a view that tracks. */
  words: Int32Array;
  #length = 0;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.maxWords = buffer.maxByteLength / 4;
    this.words = new Int32Array(buffer, 0, 0);
  }

  /** A view that reaches at least to `end`. */
  reach(end: number): Int32Array {
    if (end > this.#length) this.#extend(end);
    return this.words;
  }

  #extend(end: number): void {
    const { buffer } = this;
    if (buffer.byteLength < end * 4) {
      buffer.grow(Math.min(Math.max(end * 2, 1024), this.maxWords) * 4);
    }
    this.#length = buffer.byteLength / 4;
    this.words = new Int32Array(buffer, 0, this.#length);
  }

  write(at: number, { words: from, length }: Message): void {
    const to = this.reach(at + length);
    if (length > SHORT) to.set(from.subarray(0, length), at);
    else for (let i = 0; i < length; i++) to[at + i] = from[i];
  }

  /** Appends `length` words to `message`. */
  read(at: number, length: number, message: Message): void {
    const from = this.reach(at + length);
    const start = message.extend(length);
    const to = message.words;
    if (length > SHORT) to.set(from.subarray(at, at + length), start);
    else for (let i = 0; i < length; i++) to[start + i] = from[at + i];
  }
}
