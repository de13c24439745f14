// A buffered shared channel: a ring of records, with one latch for senders and
// one for receivers. After the words in core.ts, a cache line each for:
//
//   SEND_LATCH, TAIL (2), SEEN_RECEIVED, SEEN_HEAD    senders only
//   SENT                                              senders write
//   RECV_LATCH, SEEN_SENT                             receivers only
//   RECEIVED, HEAD (2)                                receivers write
//
// A record is a length and that many words; a negative length says where the
// next record is. A ring of 2^k words lies at arena offset 2^k. When it is too
// small, senders jump to a larger one and receivers follow, so nothing is moved.
//
// SENT and RECEIVED are (count << 1 | side), and wrap around. The side picks
// which TAIL or HEAD is current. The SEEN words lag behind the other end's, and
// save reading its cache line.
//
// Invariant: a send or receive prepares its record and the idle side, and then
// commits with one store. A thread that dies earlier has changed nothing.

import type { Handle } from "../../internal/shared/handle.ts";
import { latch, latched, unlatch } from "../../internal/shared/latch.ts";
import {
  borrow,
  giveBack,
  type Message,
} from "../../internal/shared/message.ts";
import type { SharedPort } from "../../internal/shared/port.ts";
import { ErrClosed } from "../types.ts";
import {
  ChanCore,
  CLOSED,
  LINE,
  RECEIVERS,
  SEND_LATCH,
  SENDERS,
} from "./core.ts";
import { Decoder } from "./decode.ts";
import { RecvPort, SendPort } from "./ring_ports.ts";

const TAIL = SEND_LATCH + 1;
const SEEN_RECEIVED = SEND_LATCH + 3;
const SEEN_HEAD = SEND_LATCH + 4;
const SENT = 2 * LINE;
const RECV_LATCH = 3 * LINE;
const SEEN_SENT = RECV_LATCH + 1;
const RECEIVED = 4 * LINE;
const HEAD = RECEIVED + 1;
export const RING_WORDS = 5 * LINE;

const FIRST_RING = 256;
/** A batch stops growing here, to keep the latch short. */
const BATCH_WORDS = 1 << 15;

/** The arena for a ring that holds `words` of records, each at most `maxWords`. */
export function ringArenaWords(words: number, maxWords: number): number {
  // A record fits an empty ring, wherever its ends are, if it is under half of it.
  const ring = Math.max(words, 2 * (maxWords + 3), FIRST_RING);
  return 2 * 2 ** Math.ceil(Math.log2(ring));
}

/** Sets up an empty ring, as if `count` values had already passed through. */
export function initRing(words: Int32Array, count = 0): void {
  for (const index of [TAIL, HEAD, SEEN_HEAD]) words[index] = FIRST_RING;
  for (const index of [SENT, SEEN_SENT, RECEIVED, SEEN_RECEIVED]) {
    words[index] = count << 1;
  }
}

function distance(sent: number, received: number): number {
  return ((sent >>> 1) - (received >>> 1)) & 0x7fffffff;
}

function advanced(counter: number, count: number): number {
  return (counter + 2 * count) ^ 1;
}

export class Ring extends ChanCore {
  readonly sendPort: SharedPort<Message> = new SendPort(this, SENDERS);
  readonly recvPort: RecvPort = new RecvPort(this, RECEIVERS);

  constructor(handle: Handle) {
    super(handle);
    this.sendPort.opposite = this.recvPort;
    this.recvPort.opposite = this.sendPort;
  }

  override length(): number {
    const received = Atomics.load(this.words, RECEIVED);
    const length = distance(Atomics.load(this.words, SENT), received);
    return Math.min(length, this.capacity);
  }

  /** Where a record of `need` words fits without growing, by the SEEN words; or 0. */
  #fit(sent: number, tail: number, need: number): number {
    const { words } = this;
    if (distance(sent, words[SEEN_RECEIVED]) >= this.capacity) return -1;
    const head = words[SEEN_HEAD];
    // Strict comparisons leave a word for a jump, and keep a full ring from looking empty.
    if (head > tail) return tail + need < head ? tail : 0;
    const start = 1 << 31 - Math.clz32(tail);
    if (tail + need < 2 * start) return tail;
    return start + need < head ? start : 0;
  }

  /** Where the next record goes, or -1 if the channel is full. Needs the latch. */
  #place(sent: number, tail: number, need: number): number {
    let at = this.#fit(sent, tail, need);
    if (at > 0) return at;
    const { words } = this;
    let received, head;
    do {
      received = Atomics.load(words, RECEIVED);
      head = Atomics.load(words, HEAD + (received & 1));
    } while (Atomics.load(words, RECEIVED) !== received);
    words[SEEN_HEAD] = head;
    words[SEEN_RECEIVED] = received;
    at = this.#fit(sent, tail, need);
    if (at !== 0) return at;
    at = 1 << 32 - Math.clz32(Math.max(tail, need));
    return 2 * at <= this.arena.maxWords ? at : -1;
  }

  canPut({ length }: Message): boolean {
    const { words } = this;
    return latched(this, SEND_LATCH, () => {
      const sent = words[SENT];
      return words[CLOSED] !== 0 ||
        this.#place(sent, words[TAIL + (sent & 1)], length + 1) > 0;
    });
  }

  put(message: Message): boolean {
    const { words, arena } = this;
    const need = message.length + 1;
    latch(this, SEND_LATCH);
    try {
      if (words[CLOSED] !== 0) throw ErrClosed;
      const sent = words[SENT];
      const tail = words[TAIL + (sent & 1)];
      const at = this.#place(sent, tail, need);
      if (at < 0) return false;
      const data = arena.reach(Math.max(at + need, tail + 1));
      if (at !== tail) data[tail] = -at;
      data[at] = message.length;
      arena.write(at + 1, message);
      words[TAIL + (~sent & 1)] = at + need;
      Atomics.store(words, SENT, advanced(sent, 1));
    } finally {
      unlatch(this, SEND_LATCH);
    }
    this.lot.wakeArmed(words, RECEIVERS);
    return true;
  }

  /** Moves up to `max` records into `into`, and returns how many. */
  take(max: number, into: Message): number {
    const { words, arena } = this;
    let count = 0;
    latch(this, RECV_LATCH);
    try {
      const received = words[RECEIVED];
      if (distance(words[SEEN_SENT], received) < max) {
        words[SEEN_SENT] = Atomics.load(words, SENT);
      }
      max = Math.min(max, distance(words[SEEN_SENT], received));
      if (max === 0) return 0;
      let head = words[HEAD + (received & 1)];
      for (; count < max && into.length < BATCH_WORDS; count++) {
        let length = arena.reach(head + 1)[head];
        if (length < 0) length = arena.reach(1 - length)[head = -length];
        arena.read(head + 1, length, into);
        head += length + 1;
      }
      words[HEAD + (~received & 1)] = head;
      Atomics.store(words, RECEIVED, advanced(received, count));
    } finally {
      unlatch(this, RECV_LATCH);
    }
    this.lot.wakeArmed(words, SENDERS);
    return count;
  }

  override takeBatch(max: number, batch: unknown[]): void {
    if (this.recvPort.queue.head) return;
    this.thread.checkAlive();
    this.recvPort.letBatchGrow(max);
    const message = borrow();
    for (let more = true; more && batch.length < max;) {
      message.length = 0;
      let count = this.take(max - batch.length, message);
      more = message.length >= BATCH_WORDS ||
        count > 0 && !!this.sendPort.queue.head;
      const decoder = new Decoder(message.words);
      while (count-- > 0) batch.push(decoder.next());
      this.sendPort.serveLocal();
    }
    giveBack(message);
  }
}
