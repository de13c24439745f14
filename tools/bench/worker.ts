// The other end of the cross-thread suites: a pool's worker, or a plain web Worker.
import type { SharedChan } from "../../chan/mod.ts";
import type { Context } from "../../context/mod.ts";
import { expose, type SharedMutex } from "../../sync/mod.ts";

const NAMES = ["resize", "encode", "upload", "notify"];

function job(i: number): object {
  return { id: i, name: NAMES[i & 3], done: (i & 1) === 0 };
}

/** A bare ring for one producer: HEAD and TAIL on their own cache lines, then the slots. */
export const RING = { head: 0, tail: 32, slots: 64, size: 1024 };

export const api = expose({
  numbers(_: Context, ch: SharedChan<number>, n: number): void {
    for (let i = 0; i < n; i++) ch.sendSync(i + 0.5);
  },
  objects(_: Context, ch: SharedChan<object>, n: number): void {
    for (let i = 0; i < n; i++) ch.sendSync(job(i));
  },
  echo(
    _: Context,
    ping: SharedChan<number>,
    pong: SharedChan<number>,
    n: number,
  ): void {
    for (let i = 0; i < n; i++) pong.sendSync(ping.recvSync().value!);
  },
  consume(_: Context, ch: SharedChan<number>, n: number): void {
    for (let i = 0; i < n; i++) ch.recvSync();
  },
  contend(_: Context, mutex: SharedMutex, n: number): void {
    for (let i = 0; i < n; i++) mutex.lockSync().release();
  },
  ring(_: Context, buffer: SharedArrayBuffer, n: number): void {
    const [words, slots] = [new Int32Array(buffer), new Float64Array(buffer)];
    for (let i = 0, head = 0; i < n; i++) {
      while (i - head >= RING.size) head = Atomics.load(words, RING.head);
      slots[RING.slots + i % RING.size] = i + 0.5;
      Atomics.store(words, RING.tail, i + 1);
    }
  },
});

/** As a web Worker: echoes a number, or posts `n` numbers or objects. */
export function servePostMessage(): void {
  const scope = globalThis as unknown as Worker;
  scope.onmessage = ({ data }) => {
    if (typeof data === "number") return scope.postMessage(data);
    for (let i = 0; i < data.n; i++) {
      scope.postMessage(data.objects ? job(i) : i + 0.5);
    }
  };
}
