import { test } from "node:test";
import vm from "node:vm";
import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import * as errors from "./mod.ts";

const ErrA = errors.sentinel("a");
const ErrB = errors.sentinel("b");

class HttpError extends Error {
  constructor(readonly status: number) {
    super(`status ${status}`);
  }
}

test("sentinels are distinct unless they share an id", () => {
  assert(!errors.is(errors.sentinel("a"), ErrA));
  assertStrictEquals(errors.sentinel("x", "t.X"), errors.sentinel("x", "t.X"));
  assert(!errors.is(errors.sentinel("x", "t.X"), errors.sentinel("x", "t.Y")));
});

test("wrap prefixes the message and leaves a frozen cause alone", () => {
  const cause = Object.freeze(new Error("disk full"));
  const err = errors.wrap(cause, "save");
  assertEquals(err.message, "save: disk full");
  assertStrictEquals(errors.unwrap(err), cause);
  assert(errors.is(err, cause));
  assert(!errors.is(cause, err));
  assertEquals(errors.wrap("text", "save").message, "save: text");
  assertEquals(errors.unwrap(null), undefined);
});

test("errorf formats, and shows mistakes in the message", () => {
  const rows = [
    ["%s %v %d 100%%", ["a", { b: 1 }, 3n], 'a {"b":1} 3 100%'],
    ["%q", ['é"\n\x00\u2028😀'], '"é\\"\\n\\x00\\u2028😀"'],
    ["%d", [1e21], "1000000000000000000000"],
    ["%d", ["x"], "%!d(string=x)"],
    ["%d %s", [1], "1 %!s(MISSING)"],
    ["a", [1, null], "a%!(EXTRA number=1, <nil>)"],
    ["%w", [undefined], "%!w(<nil>)"],
    ["%", [], "%!(NOVERB)"],
    ["%s", ["%s $&"], "%s $&"],
  ] as const;
  for (const [format, args, want] of rows) {
    assertEquals(errors.errorf(format, ...args).message, want);
  }
});

test("errorf wraps with %w only", () => {
  assertStrictEquals(errors.errorf("x: %w", ErrA).cause, ErrA);
  assert(!errors.is(errors.errorf("x: %v", ErrA), ErrA));
  const both = errors.errorf("%w and %w", ErrA, ErrB);
  assertEquals(both.message, "a and b");
  assert(errors.is(both, ErrA) && errors.is(both, ErrB));
  assertEquals(errors.unwrap(both), undefined);
});

test("join skips nothing but null and undefined", () => {
  assertEquals(errors.join(null, undefined), undefined);
  const err = errors.join(ErrA, null, 0, ErrB);
  assertInstanceOf(err, AggregateError);
  assertEquals(err.message, "a\n0\nb");
  assert(errors.is(err, ErrB) && errors.is(err, 0));
});

test("as searches depth first", () => {
  const [deep, shallow] = [new HttpError(1), new HttpError(2)];
  const err = errors.join(errors.wrap(deep, "x"), shallow);
  assertStrictEquals(errors.as(err, HttpError), deep);
  function isTwo(e: unknown): e is HttpError {
    return e instanceof HttpError && e.status === 2;
  }
  assertStrictEquals(errors.as(err, isTwo), shallow);
  assertEquals(errors.as(err, TypeError), undefined);
  assertThrows(() => errors.as(err, null!), TypeError, "class or a guard");
});

test("is sees both halves of a failed disposal", () => {
  const [, err] = errors.attempt(() => {
    using _ = errors.defer(() => {
      throw ErrA;
    });
    throw ErrB;
  });
  assert(errors.is(err, ErrA) && errors.is(err, ErrB));
});

test("is honours an is() method, and survives one that throws", () => {
  const alias = Object.assign(new Error(), { is: (t: unknown) => t === ErrA });
  assert(errors.is(errors.wrap(alias, "x"), ErrA));
  assert(!errors.is(alias, ErrB));
  const broken = Object.assign(new Error("", { cause: ErrA }), {
    is() {
      throw new Error();
    },
  });
  assert(errors.is(broken, ErrA));
  assert(errors.is(null, undefined) && !errors.is(ErrA, undefined));
});

test("cycles end", () => {
  const a = new Error("a");
  a.cause = errors.join(a, errors.wrap(a, "b"), ErrA);
  assert(errors.is(a, ErrA));
  assert(!errors.is(a, ErrB));
  assertEquals(errors.as(a, HttpError), undefined);
});

test("a chain 100,000 deep is searched", () => {
  const bottom = new HttpError(500);
  let err: Error = bottom;
  for (let i = 0; i < 100_000; i++) {
    err = i % 2 ? errors.wrap(err, "layer") : errors.errorf("layer: %w", err);
  }
  assert(errors.is(err, bottom));
  assertStrictEquals(errors.as(err, HttpError), bottom);
});

test("errors from another realm and DOMException are errors", () => {
  const foreign = vm.runInNewContext(
    "new AggregateError([new TypeError('t', { cause })], 'all')",
    { cause: ErrA },
  );
  assertStrictEquals(errors.from(foreign), foreign);
  assert(errors.is(foreign, ErrA));
  assertEquals(errors.as(foreign, TypeError)?.message, "t");
  assertEquals(errors.as(foreign, RangeError), undefined);
  const dom = new DOMException("gone", "NotFoundError");
  assertStrictEquals(errors.from(dom), dom);
  assertStrictEquals(errors.as(errors.wrap(dom, "x"), DOMException), dom);
});

test("from describes anything thrown", () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const rows = [
    ["text", "text"],
    [undefined, "undefined"],
    [Symbol("s"), "Symbol(s)"],
    [{ message: "m" }, "m"],
    [Object.create(null), "{}"],
    [proxy, "[object]"],
  ];
  for (const [thrown, message] of rows) {
    const err = errors.from(thrown);
    assertEquals(err.message, message);
    assert(err.cause === thrown);
    assert(!errors.is(err, ErrA) && !errors.as(err, HttpError));
  }
});

test("attempt returns a value or an error, sync or async", async () => {
  assertEquals(errors.attempt(() => 1), [1, undefined]);
  assertEquals(await errors.attempt(() => Promise.resolve(1)), [1, undefined]);
  const [, err] = await errors.attempt(() => Promise.reject(undefined));
  assertInstanceOf(err, Error);
});

test("defer runs once, last first, and is awaited", async () => {
  const order: number[] = [];
  {
    await using _a = errors.defer(() => order.push(3));
    await using _b = errors.defer(async () => order.push(await 2));
    using c = errors.defer(() => order.push(1));
    c[Symbol.dispose]();
  }
  assertEquals(order, [1, 2, 3]);
});
