// Runs a case through gostd, as main.go runs it through log/slog.
import { createHash } from "node:crypto";
import { background } from "../../context/mod.ts";
import * as log from "../../log/mod.ts";
import type { Case, Pair, Spec } from "./cases.ts";

/** A case's text line and JSON line. */
export type Lines = [text: string, json: string];

/** The seeded comparison, which is stored as one digest to a block of cases. */
export const RANDOM = { seed: 1, blocks: 40, blockSize: 500 };

export function digests(lines: Lines[]): string[] {
  return Array.from({ length: RANDOM.blocks }, (_, i) => {
    const block = lines.slice(i * RANDOM.blockSize, (i + 1) * RANDOM.blockSize);
    return createHash("sha256").update(block.flat().join("")).digest("hex")
      .slice(0, 16);
  });
}

function toValue(spec: Spec): unknown {
  if (!Array.isArray(spec)) return spec;
  switch (spec[0]) {
    case "int":
      return Number.isSafeInteger(+spec[1]) ? +spec[1] : BigInt(spec[1]);
    case "float":
      return +spec[1];
    case "time":
      return new Date(+spec[1]);
    case "duration":
      return log.duration(+spec[1] / 1e6);
    case "bytes":
      return Uint8Array.from(
        spec[1].match(/../g) ?? [],
        (byte) => parseInt(byte, 16),
      );
    case "error":
      return new Error(spec[1]);
    case "lazy":
      return { logValue: () => toValue(spec[1]) };
    case "group":
      return log.group("", ...toAttrs(spec[1])).value;
    case "list":
      return spec[1].map(toValue);
  }
}

function toAttrs(pairs: Pair[]): log.Attr[] {
  return pairs.map(([key, value]) => log.attr(key, toValue(value)));
}

function isBuiltIn(key: string): boolean {
  return ["time", "level", "msg"].includes(key);
}

const replacers: Record<string, log.HandlerOptions["replaceAttr"]> = {
  same: (_, a) => a,
  upper: (_, a) =>
    isBuiltIn(a.key) || a.key === "a" ? { ...a, key: a.key.toUpperCase() } : a,
  bare: (_, a) => isBuiltIn(a.key) ? undefined : a,
  drop: (_, a) => a.key === "a" ? undefined : a,
  path: (groups, a) => log.attr(a.key, groups.join("/")),
  expand: (_, a) => a.key === "a" ? log.group("pair", "x", 1, "y", a.value) : a,
};

export function render(each: Case): Lines {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  return [log.TextHandler, log.JsonHandler].map((Handler) => {
    let line = "";
    const sink = {
      write: (bytes: Uint8Array) => void (line += decoder.decode(bytes)),
    };
    let handler: log.Handler = new Handler(sink, {
      replaceAttr: replacers[each.replace ?? ""],
    });
    for (const step of each.with ?? []) {
      handler = typeof step === "string"
        ? handler.withGroup(step)
        : handler.withAttrs(toAttrs(step));
    }
    const record = new log.LogRecord(each.time, each.level, each.msg);
    record.add(...toAttrs(each.attrs));
    handler.handle(background(), record);
    return line;
  }) as Lines;
}
