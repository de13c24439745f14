import { Buffer } from "node:buffer";
import { test } from "node:test";
import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import * as errors from "../../errors/mod.ts";
import { fc } from "../../tools/deps/fast_check.ts";
import { SharedChan } from "../mod.ts";
import { initRing } from "./ring.ts";

const ch = new SharedChan<unknown>(1);
function copy<T>(value: T): T {
  assert(ch.trySend(value));
  return ch.tryRecv()!.value as T;
}

test("random values survive a round trip", () => {
  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: false,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
    stringUnit: fc.nat(0xffff).map((n) =>
      String.fromCharCode(n % 3 ? n & 255 : n)
    ),
    maxDepth: 4,
  });
  fc.assert(
    fc.property(anything, (value) => assertEquals(copy(value), value)),
    {
      seed: 5,
      numRuns: 1500,
    },
  );
});

test("edge values arrive exactly", () => {
  const lengths = [0, 1, 2, 3, 4, 5, 31, 32, 33, 8193];
  for (
    const value of [
      ...[
        -0,
        NaN,
        2 ** 26,
        -(2 ** 26),
        2 ** 26 - 1,
        2 ** 31,
        -(10n ** 40n),
        0n,
      ],
      ...lengths.flatMap((n) => ["é".repeat(n), `${"a".repeat(n)}\ud800`]),
      new Date(5),
      Object.assign(/a/gy, { lastIndex: 3 }),
      Object.assign([1, 2], { extra: true }),
      JSON.parse('{"__proto__": {"polluted": 1}}'),
      new DataView(Uint8Array.of(1, 2, 3).buffer),
      Buffer.from("pooled"),
      new BigInt64Array([-1n]),
    ]
  ) {
    assertEquals(copy(value), value);
  }
  assert(Number.isNaN(copy(new Date(NaN)).getTime()));
  assertEquals(copy(new Uint16Array(1e7).subarray(5, 7)).buffer.byteLength, 4);
});

test("shared and cyclic references are kept, at any depth", () => {
  const buffer = new ArrayBuffer(8);
  const items = Array.from({ length: 40 }, () => ({}));
  const map = new Map<unknown, unknown>();
  map.set(map, [
    items,
    new Set(items),
    new Uint8Array(buffer),
    new Int32Array(buffer, 4),
  ]);
  const got = copy(map);
  const [array, set, bytes, ints] = got.get(got) as [
    object[],
    Set<object>,
    Uint8Array,
    Int32Array,
  ];
  assert(array.every((item) => set.has(item)));
  assertStrictEquals(bytes.buffer, ints.buffer);

  type Node = { next?: Node };
  let list: Node = {};
  for (let i = 0; i < 100_000; i++) list = { next: list };
  let depth = 0;
  for (let node = copy(list); node.next; node = node.next) depth++;
  assertEquals(depth, 100_000);
});

test("errors keep class, name, stack, fields, chain and identity", () => {
  class Custom extends RangeError {
    override name = "Custom";
    code = 7;
  }
  const known = errors.sentinel("known", "codec.Known");
  const inner = new Custom("inner", { cause: known });
  const got = copy(
    errors.join(inner, new DOMException("gone", "NotFoundError")),
  );
  assertInstanceOf(got, AggregateError);
  const [custom, dom] = got.errors;
  assertInstanceOf(custom, RangeError);
  assertEquals([custom.message, custom.stack], ["inner", inner.stack]);
  assertEquals({ ...custom }, { ...inner });
  assertStrictEquals(custom.cause, known);
  assertInstanceOf(dom, DOMException);
  assertEquals([dom.name, dom.message], ["NotFoundError", "gone"]);
});

test("anything else is refused by path, and the channel stays usable", async () => {
  class Point {}
  const rows: [unknown, string][] = [
    [() => {}, "value: it is a function"],
    [{ a: [0, { "b c": Symbol() }] }, 'value.a[1]["b c"]: it is a symbol'],
    [
      new Map([[1, new Set([new Point()])]]),
      "value.values()[0].values()[0]: it is an instance of Point",
    ],
    [{ url: new URL("http://a") }, "value.url: it is an instance of URL"],
    [new Uint8Array(new SharedArrayBuffer(1)), "over shared memory"],
  ];
  for (const [value, message] of rows) {
    await assertRejects(() => ch.send(value), TypeError, message);
  }
  assertEquals([ch.length, copy(1)], [0, 1]);
});

test("a value is copied when it is sent, and a getter may send too", async () => {
  const [rendezvous, value] = [new SharedChan(), { n: 1 }];
  const sent = rendezvous.send(value);
  value.n = 2;
  assertEquals((await rendezvous.recv()).value, { n: 1 });
  await sent;
  const nested = {
    first: "a",
    get second() {
      return copy({ inner: "b" });
    },
  };
  assertEquals(copy(nested), { first: "a", second: { inner: "b" } });
});

test("1 MiB messages fill a channel, whose memory follows use", async () => {
  const big = new SharedChan<Uint8Array>(4);
  const { arena } = new SharedChan(1024).handle as unknown as {
    arena: ArrayBuffer;
  };
  assert(arena.byteLength < 65_536);
  for (let i = 0; i < 4; i++) {
    assert(big.trySend(new Uint8Array(2 ** 20).fill(i)));
  }
  assertEquals((await big.recvMany(9)).map((bytes) => bytes.at(-1)), [
    0,
    1,
    2,
    3,
  ]);
  assertEquals(copy("語".repeat(2 ** 20)).length, 2 ** 20);
  for (
    const huge of [
      new Uint8Array(2 ** 23),
      "a".repeat(2 ** 23),
      new Array(2 ** 31),
    ]
  ) {
    assertThrows(() => ch.trySend(huge), RangeError, "maxMessageBytes");
  }
});

test("a ring keeps order as it wraps, grows, fills, and its counters overflow", () => {
  const steps = fc.array(fc.option(fc.nat(2000), { freq: 2 }), {
    minLength: 200,
    maxLength: 400,
  });
  const property = fc.property(steps, fc.nat(40), (steps, shortOfWrap) => {
    const ring = new SharedChan<string>(20, {
      maxMessageBytes: 2100,
      maxBufferedBytes: 8000,
    });
    const { control } = ring.handle as unknown as {
      control: SharedArrayBuffer;
    };
    initRing(
      new Int32Array(control),
      2 ** (30 + shortOfWrap % 2) - shortOfWrap,
    );
    const model: string[] = [];
    for (const [i, size] of steps.entries()) {
      const text = `${i}`.padEnd(size ?? 0);
      if (size === null) assertEquals(ring.tryRecv()?.value, model.shift());
      else if (ring.trySend(text)) model.push(text);
      else assert(model.length > 0);
      assertEquals(ring.length, model.length);
    }
  });
  fc.assert(property, { seed: 6, numRuns: 100 });
});
