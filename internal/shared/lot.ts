// The parking lot: one buffer that the handles of all related objects carry.
//
//   ID       2 words, random; tells lots apart, since buffers lose identity
//   THREADS  the last thread id given out
//   OBJECTS  the last object id given out
//   WAKE     32 counters, a cache line each; thread t parks on number t % 32
//   FATES    (t << 2 | fate) at index t % FATE_SLOTS, once t has ended
//   CELLS    claim cells: 0 free, t waiting for t, negative once accepted
//
// Invariant: a thread reads its counter, arms its bit in an object's mask, looks
// at the object, and only then parks on the value it read. Whoever changes the
// object afterwards sees the bit and bumps the counter, so no wake-up is lost.
// Threads that share a counter only wake each other needlessly.

const ID = 0;
const THREADS = 2;
const OBJECTS = 3;
const LINE = 16;
const WAKE = LINE;
const FATES = WAKE + 32 * LINE;
const FATE_SLOTS = 8192;
const CELLS = FATES + FATE_SLOTS;
const CELL_COUNT = 65_536;

/** Ids leave two bits of a positive word for a fate. */
const THREAD_IDS = 2 ** 29 - 1;

/** The thread runs. */
export const ALIVE = 0;
/** The thread has been given up on, but may still be running. */
export const STOPPED = 1;
/** The thread will never run again. */
export const DEAD = 2;

/** The bit that stands for `thread` in an object's mask of waiting threads. */
export function bitOf(thread: number): number {
  return 1 << (thread & 31);
}

/** The index of the counter that `thread` parks on. */
export function wakeIndex(thread: number): number {
  return WAKE + (thread & 31) * LINE;
}

/** One thread's view of a parking lot. */
export class Lot {
  readonly buffer: SharedArrayBuffer;
  readonly words: Int32Array;
  readonly id: string;
  nextCell = 0;

  constructor(buffer?: SharedArrayBuffer) {
    this.buffer = buffer ?? new SharedArrayBuffer((CELLS + CELL_COUNT) * 4);
    const words = this.words = new Int32Array(this.buffer);
    if (!buffer) {
      // A random first id keeps the threads of unrelated lots apart.
      words.set(crypto.getRandomValues(new Int32Array(3)), ID);
    }
    this.id = `${words[ID]}.${words[ID + 1]}`;
  }

  newThreadId(): number {
    return (Atomics.add(this.words, THREADS, 1) & THREAD_IDS) ||
      this.newThreadId();
  }

  newObjectId(): number {
    return Atomics.add(this.words, OBJECTS, 1) >>> 0;
  }

  /** Wakes the threads in `bits`. */
  wake(bits: number): void {
    for (; bits !== 0; bits &= bits - 1) {
      const index = wakeIndex(31 - Math.clz32(bits & -bits));
      Atomics.add(this.words, index, 1);
      // Everyone: an abandoned waitAsync would swallow a single notification.
      Atomics.notify(this.words, index);
    }
  }

  /** Wakes, and disarms, those of `bits` that are armed in an object's mask. */
  wakeArmed(words: Int32Array, mask: number, bits = -1): void {
    if ((Atomics.load(words, mask) & bits) === 0) return;
    this.wake(Atomics.and(words, mask, ~bits) & bits);
  }

  fateOf(thread: number): number {
    const word = Atomics.load(this.words, FATES + (thread & FATE_SLOTS - 1));
    return word >> 2 === thread ? word & 3 : ALIVE;
  }

  /** {@linkcode fateOf} without a fence, for a thread asking about itself. */
  hasEnded(thread: number): boolean {
    return this.words[FATES + (thread & FATE_SLOTS - 1)] >> 2 === thread;
  }

  /** Records the end of `thread`, and wakes everyone: it may have owed a wake-up. */
  markEnded(thread: number, fate: number): void {
    Atomics.store(
      this.words,
      FATES + (thread & FATE_SLOTS - 1),
      thread << 2 | fate,
    );
    this.wake(-1);
  }

  /** Takes a free claim cell for `thread`, and returns its index. */
  takeCell(thread: number): number {
    for (let tries = 0; tries < CELL_COUNT; tries++) {
      const cell = CELLS + (thread * LINE + this.nextCell) % CELL_COUNT;
      if (Atomics.compareExchange(this.words, cell, 0, thread) === 0) {
        return cell;
      }
      this.nextCell = (this.nextCell + 1) % CELL_COUNT;
    }
    throw new RangeError(
      `Cannot wait on a shared rendezvous channel: ${CELL_COUNT} are already being waited on`,
    );
  }
}
