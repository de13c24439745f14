// One checklist, run unchanged on every kind of channel.
import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { background, Canceled, sleep, withCancel } from "../context/mod.ts";
import { is } from "../errors/mod.ts";
import { checkLeaks } from "../sync/debug/mod.ts";
import { isPending } from "../tools/testing/turns.ts";
import { Chan, ErrClosed, select, SharedChan, trySelect } from "./mod.ts";
import { checkAgainstModel } from "./testdata/model.ts";

const ok = <T>(value: T) => ({ ok: true as const, value });
const drained = { ok: false, value: undefined } as const;

for (const Kind of [Chan, SharedChan]) {
  const make = (capacity?: number) => new Kind<number>(capacity);
  const check = (name: string, fn: () => unknown) =>
    test(`${Kind.name}: ${name}`, async () => {
      using _ = checkLeaks();
      await fn();
    });

  check("a rendezvous needs both sides", async () => {
    const ch = make();
    assertEquals([ch.trySend(1), ch.tryRecv()], [false, undefined]);
    const sent = ch.send(1);
    assert(await isPending(sent));
    assertEquals([ch.length, ch.tryRecv()], [0, ok(1)]);
    assertEquals(await sent, undefined);
    const got = [ch.recv(), ch.recv()];
    assertEquals([2, 3, 4].map((n) => ch.trySend(n)), [true, true, false]);
    assertEquals(await Promise.all(got), [ok(2), ok(3)]);
  });

  check(
    "a buffer holds its capacity, and refills from waiting senders",
    async () => {
      const ch = make(2);
      const sends = [1, 2, 3, 4].map((n) => ch.send(n));
      assertEquals([ch.length, ch.capacity], [2, 2]);
      assert(await isPending(sends[2]));
      assertEquals([ch.tryRecv(), ch.length], [ok(1), 2]);
      assertEquals(await ch.recvMany(10), [2, 3, 4]);
      await Promise.all(sends);
    },
  );

  check("an unbounded channel never waits", async () => {
    const ch = make(Infinity);
    const all = Array.from({ length: 50_000 }, (_, i) => i);
    assert(all.every((n) => ch.trySend(n)));
    assertEquals([ch.capacity, await ch.recvMany(3)], [Infinity, [0, 1, 2]]);
    assertEquals(await ch.recvMany(Infinity), all.slice(3));
  });

  check("bad arguments are refused", async () => {
    for (const capacity of [-1, 1.5, NaN]) {
      assertThrows(() => make(capacity), RangeError, "capacity");
    }
    await assertRejects(() => make().recvMany(0), RangeError, "max");
    await assertRejects(() => make().recv(5 as never), TypeError, "Context");
  });

  for (const capacity of [0, 1]) {
    check(`closing wakes both sides (capacity ${capacity})`, async () => {
      const [a, b] = [make(capacity), make(capacity)];
      const got = [a.recv(), a.recvMany(2)];
      b.trySend(1);
      const sent = b.send(2);
      a.close();
      b.close();
      assertStrictEquals(await assertRejects(() => sent), ErrClosed);
      assertEquals(await Promise.all(got), [drained, []]);
      assertEquals(await Array.fromAsync(b), capacity ? [1] : []);
      assertEquals([b.closed, b.tryRecv()], [true, drained]);
      assert(is(assertThrows(() => b.trySend(1)), ErrClosed));
      assert(is(assertThrows(() => b.close()), ErrClosed));
      assert(is(await assertRejects(() => select([b.sending(1)])), ErrClosed));
    });

    check(`a cancelled wait has no effect (capacity ${capacity})`, async () => {
      const [empty, full] = [make(capacity), make(capacity)];
      full.trySend(0);
      const ctx = withCancel(background());
      const waits = [empty.recv(ctx), full.send(1, ctx), select([empty], ctx)];
      const behind = empty.recv();
      ctx.cancel("why");
      assert(empty.trySend(7));
      for (const result of await Promise.allSettled(waits)) {
        assert(result.status === "rejected");
        assert(is(result.reason, Canceled) && is(result.reason, "why"));
      }
      assertEquals(await behind, ok(7));
      if (capacity) assertEquals(full.tryRecv(), ok(0));
      assertEquals(full.tryRecv(), undefined);
    });

    check(
      `selects pair with each other, never with themselves (${capacity})`,
      async () => {
        const ch = make(capacity);
        if (capacity) {
          return assertEquals(trySelect([ch, ch.sending(1)])?.case, 1);
        }
        const a = select({ got: ch, sent: ch.sending(1) });
        assert(await isPending(a));
        const b = await select({ got: ch, sent: ch.sending(2) });
        assertEquals([(await a).case, b.case].sort(), ["got", "sent"]);
      },
    );
  }

  check("a done context wins over a ready channel", async () => {
    const ch = make(2);
    ch.trySend(1);
    const signal = AbortSignal.abort("reason");
    const waits = [
      ch.recv(signal),
      ch.send(2, signal),
      ch.recvMany(2, signal),
      select([ch], signal),
    ];
    for (const result of await Promise.allSettled(waits)) {
      assertEquals(result, { status: "rejected", reason: "reason" });
    }
    assertEquals(ch.length, 1);
  });

  check(
    "a wait served just before its cancellation keeps its value",
    async () => {
      const [ch, ctx] = [make(), withCancel(background())];
      const got = ch.recv(ctx);
      ch.trySend(1);
      ctx.cancel();
      assertEquals(await got, ok(1));
    },
  );

  check("leaving a loop early neither closes nor consumes", async () => {
    const ch = make(3);
    for (const n of [1, 2, 3]) ch.trySend(n);
    for await (const _ of ch) break;
    const ctx = withCancel(background());
    await assertRejects(async () => {
      for await (const _ of ch.values(ctx)) ctx.cancel();
    });
    assertEquals([ch.closed, ch.tryRecv()], [false, ok(3)]);
  });

  check("losing cases consume nothing", async () => {
    const [a, b, c] = [make(), make(1), make()];
    const got = select({ a, b, c: c.sending(9), off: undefined });
    assert(a.trySend(1) && b.trySend(2));
    assertEquals(await got, { case: "a", ok: true, value: 1 });
    assertEquals([b.tryRecv(), c.tryRecv()], [ok(2), undefined]);
  });

  check("the choice among ready cases is uniform", () => {
    const [closed, idle] = [make(), make()];
    closed.close();
    const counts = [0, 0, 0, 0, 0];
    for (let i = 0; i < 9000; i++) {
      counts[trySelect([closed, idle, idle, closed, closed])!.case]++;
    }
    // Nine standard deviations.
    assert(
      [0, 3, 4].every((i) => Math.abs(counts[i] - 3000) < 400),
      `${counts}`,
    );
  });

  for (const capacity of [0, 1]) {
    check(`a busy pair lets timers run (capacity ${capacity})`, async () => {
      const ch = make(capacity);
      let slept = false;
      const timer = sleep(5).then(() => slept = true);
      const consumer = (async () => {
        for await (const _ of ch);
      })();
      while (!slept) await ch.send(1);
      ch.close();
      await Promise.all([timer, consumer]);
      assert(ch.closed);
    });
  }

  test(`${Kind.name}: random operations match the model`, async () => {
    await checkAgainstModel(make);
  });
}
