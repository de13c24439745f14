// The cases that both gostd and Go's log/slog are given.
import { seeded } from "../testing/random.ts";

/** A value: a JSON scalar, or a kind with its contents. Numbers are text, to stay exact. */
export type Spec =
  | string
  | boolean
  | null
  | ["int" | "float" | "time" | "duration" | "bytes" | "error", string]
  | ["lazy", Spec]
  | ["list", Spec[]]
  | ["group", Pair[]];
export type Pair = [key: string, value: Spec];

export interface Case {
  time?: number;
  level: number;
  msg: string;
  /** A name is `withGroup`, and a list is `withAttrs`. */
  with?: (string | Pair[])[];
  attrs: Pair[];
  replace?: string;
}

export const ZONES = [
  "UTC",
  "America/New_York",
  "Asia/Kathmandu",
  "Australia/Lord_Howe",
  "America/St_Johns",
];
const REPLACERS = ["same", "upper", "bare", "drop", "path", "expand"];
const NOON = 1_700_000_000_120;

const STRINGS = [
  ...[
    "",
    " ",
    "a b",
    "a=b",
    'say "hi"',
    "back\\slash",
    "\\ x",
    "a.b",
    "<&>",
    "100%s",
    "x".repeat(200),
  ],
  ...[
    "\n",
    "\r\n",
    "\t",
    "\0",
    "\x07\b\v\f",
    "\x1b[31m",
    "\x7f",
    "\x7f y",
    "\x80",
    "\x85",
    "\xa0",
    "\xad",
  ],
  ...[
    "é",
    "日本語",
    "😀",
    "e\u0301",
    "\u200b",
    "\u2028\u2029",
    "\u202e",
    "\u3000",
    "\ufeff",
    "\ufffd",
  ],
  // Private, unassigned, and assigned only after Go's version of Unicode.
  ...["\ue000", "\u0378", "\u{10ffff}", "\u{1fae9}", "\u2ffc"],
];
const FLOATS = [
  ...[
    0.1,
    -1.5,
    0.001,
    0.0001,
    0.00001,
    1e-7,
    1.005,
    999999.999,
    999999.9999,
    1000000.5,
    1234567.25,
  ],
  ...[
    2 ** 53,
    1e20,
    1e21,
    1e100,
    5e-324,
    Number.MAX_VALUE,
    1 / 3,
    2147483648.5,
  ],
];
const INTEGERS = [
  0,
  -1,
  10,
  2 ** 31 - 1,
  2 ** 31,
  -(2 ** 31),
  2 ** 53 - 1,
  2n ** 63n - 1n,
  -(2n ** 63n),
];
const DURATIONS = [
  0,
  1,
  999,
  1e3,
  1500,
  1e6,
  1_234_567,
  999_999_999,
  1e9,
  6e10,
  9.05e10,
  3.6e12,
  -1500,
  3.1e16,
];
// Whole and part seconds, before 1970, and both sides of New York's clock changes.
const TIMES = [
  0,
  1e3,
  10,
  100,
  -1,
  NOON,
  1710053999999,
  1710054000000,
  1730613599000,
  1730613600000,
  4102444800000,
];

function group(...pairs: Pair[]): Spec {
  return ["group", pairs];
}

function basic(attrs: Pair[], more: Partial<Case> = {}): Case {
  return { time: NOON, level: 0, msg: "m", attrs, ...more };
}

/** Cases whose output depends on the time zone. */
export function zoneCases(): Case[] {
  return TIMES.map((time) => basic([["t", ["time", `${time}`]]], { time }));
}

export function fixedCases(): Case[] {
  const one: Spec = ["int", "1"];
  const scalars: Spec[] = [
    ...FLOATS.map((n): Spec => ["float", `${n}`]),
    ...INTEGERS.map((n): Spec => ["int", `${n}`]),
    ...DURATIONS.map((n): Spec => ["duration", `${BigInt(n)}`]),
    ...["", "6869", "ff00", "e697a5e6", "eda080", "c080", "efbbbf"].map((
      hex,
    ): Spec => ["bytes", hex]),
    ["time", `${NOON}`],
    true,
    null,
  ];
  const shapes: Partial<Case>[] = [
    { attrs: [["g", group()], ["", null], ["", one], ["b", one]] },
    {
      attrs: [["g", group(["h", group(["a", one], ["z", one])], ["b", one])], [
        "",
        group(["a", one]),
      ]],
    },
    {
      attrs: [["g", group(["", one], ["e", group()])], ["l", ["lazy", [
        "lazy",
        group(["a", one]),
      ]]]],
    },
    { with: ["g", "h"], attrs: [] },
    { with: ["g"], attrs: [["a", one]] },
    {
      with: [[["a", one]], "g", [["b", one]], "", "h"],
      attrs: [["c", ["error", "no such file"]]],
    },
    { with: ["g", [["e", group()]], "h", [["a", one]]], attrs: [] },
    { time: undefined, attrs: [["b", ["list", []]]] },
  ];
  return [
    ...STRINGS.map((s) =>
      basic([[s, s], ["l", ["list", [s]]], [s || "g", group(["k", s])]], {
        msg: s,
        with: [[["w", s]], s],
      })
    ),
    ...scalars.map((value) =>
      basic([["v", value], ["l", ["list", [value, ["list", [value]]]]]])
    ),
    ...[-9, -4, -1, 0, 2, 4, 7, 8, 20].map((level) => basic([], { level })),
    ...[undefined, ...REPLACERS].flatMap((replace) =>
      shapes.map((shape) => basic([], { ...shape, replace }))
    ),
  ];
}

export function randomCases(seed: number, count: number): Case[] {
  const random = seeded(seed);
  const pick = <T>(from: readonly T[]): T => from[random(from.length)];
  const some = <T>(most: number, make: () => T): T[] =>
    Array.from({ length: random(most + 1) }, make);
  const moment = () => random(2 ** 31) * 1000 + pick([0, 500, random(1000)]);

  function text(): string {
    return some(3, () => {
      const code = random(pick([0x80, 0x80, 0x3000, 0x20000, 0x110000]));
      return random(2) || code >> 11 === 0x1b
        ? pick(STRINGS)
        : String.fromCodePoint(code);
    }).join("");
  }

  function float(): Spec {
    const bits = new Float64Array(
      Uint32Array.of(random(2 ** 32), random(2 ** 32)).buffer,
    )[0];
    const n = pick([
      bits,
      (random(2e9) - 1e9) / 10 ** random(12),
      random(1e6) / 1000,
    ]);
    return Number.isFinite(n) && !Number.isSafeInteger(n)
      ? ["float", `${n}`]
      : ["int", "0"];
  }

  function plain(depth: number): Spec {
    return pick<() => Spec>([
      text,
      float,
      () => pick([true, false, null]),
      () => [
        "int",
        `${
          (random(2 ** 32) - 2 ** 31) * pick([1, 1000]) >>
          random(2) * random(32)
        }`,
      ],
      () => ["duration", `${(random(2e6) - 1e5) * 10 ** random(8)}`],
      () => ["time", `${moment()}`],
      () => [
        "bytes",
        some(
          6,
          () => pick([random(256), 0xe6, 0x97]).toString(16).padStart(2, "0"),
        ).join(
          "",
        ),
      ],
      () => ["list", depth > 0 ? some(3, () => plain(depth - 1)) : []],
    ])();
  }

  function value(depth: number): Spec {
    if (depth === 0 || random(3) > 0) return plain(2);
    return pick<() => Spec>([
      // Go loses a separator after a group whose members are all left out, so one stays.
      () => ["group", random(4) ? [...pairs(depth - 1), ["z", true]] : []],
      () => ["lazy", value(depth - 1)],
      () => ["error", `e${text()}`],
    ])();
  }

  const key = () => random(3) ? pick(["a", "b", "key", ""]) : text();
  const pairs = (depth: number): Pair[] => some(4, () => [key(), value(depth)]);

  return Array.from({ length: count }, () => ({
    time: random(10) ? moment() : undefined,
    level: random(24) - 8,
    msg: text(),
    with: some(3, () => random(2) ? key() : pairs(2)),
    attrs: pairs(3),
    replace: random(2) ? undefined : pick(REPLACERS),
  }));
}
