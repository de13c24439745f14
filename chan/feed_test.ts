import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { background, withCancel } from "../context/mod.ts";
import { checkLeaks } from "../sync/debug/mod.ts";
import { isPending, turn } from "../tools/testing/turns.ts";
import {
  Chan,
  fromIterable,
  merge,
  toReadableStream,
  toWritableStream,
} from "./mod.ts";

test("merge keeps each source's order, and closes after the last", async () => {
  using _ = checkLeaks();
  const all = await Array.fromAsync(
    merge([fromIterable([1, 2, 3]), fromIterable([-1, -2])]),
  );
  assertEquals([all.filter((n) => n > 0), all.filter((n) => n < 0)], [
    [1, 2, 3],
    [-1, -2],
  ]);
  assertThrows(() => merge([1 as never]), TypeError, "not a channel");
});

test("a cancelled merge loses nothing", async () => {
  using _ = checkLeaks();
  const [source, ctx] = [new Chan<number>(3), withCancel(background())];
  for (const n of [1, 2, 3]) source.trySend(n);
  const merged = merge([source], ctx);
  await turn();
  ctx.cancel();
  assertEquals([await Array.fromAsync(merged), source.length], [[1], 2]);
});

test("a source is read one ahead, and stopped on cancellation", async () => {
  const ctx = withCancel(background());
  let [made, stopped] = [0, false];
  async function* count() {
    try {
      while (true) yield made++;
    } finally {
      stopped = true;
    }
  }
  const numbers = fromIterable(count(), ctx);
  await numbers.recv();
  await turn();
  ctx.cancel();
  await turn();
  assertEquals([made, stopped, numbers.closed], [2, true, true]);
});

test("a source's failure follows its values", async () => {
  function* fails() {
    yield 1;
    throw new Error("broken");
  }
  const numbers = fromIterable(fails());
  assertEquals(await numbers.recvMany(5), [1]);
  await assertRejects(() => numbers.recv(), Error, "broken");
  assertThrows(() => fromIterable(5 as never), TypeError, "iterable");
});

test("cancellation interrupts a stream's pending read", async () => {
  const ctx = withCancel(background());
  const canceled = Promise.withResolvers<void>();
  const ch = fromIterable(
    new ReadableStream({ cancel: canceled.resolve }),
    ctx,
  );
  ctx.cancel();
  await canceled.promise;
  assertEquals((await ch.recv()).ok, false);
});

test("streams carry back-pressure both ways", async () => {
  const [source, target] = [new Chan<number>(5), new Chan<number>(1)];
  for (const n of [1, 2, 3, 4, 5]) source.trySend(n);
  source.close();
  const piped = toReadableStream(source).pipeTo(toWritableStream(target));
  assert(await isPending(piped));
  assert(source.length >= 2);
  assertEquals(await Array.fromAsync(target), [1, 2, 3, 4, 5]);
  await piped;
});

test("a cancelled readable stream takes nothing more", async () => {
  const ch = new Chan<number>(1);
  const reader = toReadableStream(ch).getReader();
  const read = reader.read();
  await turn();
  await reader.cancel();
  ch.trySend(1);
  assertEquals([(await read).done, ch.length], [true, 1]);
});

test("aborting a writable stream ends a blocked write and the channel", async () => {
  const ch = new Chan<number>();
  const writer = toWritableStream(ch).getWriter();
  const written = writer.write(1).catch(() => {});
  await turn();
  await writer.abort();
  await written;
  assertEquals(await Array.fromAsync(ch), []);
});
