// A handler of your own, which writes each record as an indented block.
import type { Context } from "../context/mod.ts";
import * as log from "../log/mod.ts";

export class IndentHandler implements log.Handler {
  readonly #print: (block: string) => void;
  readonly #level: log.Leveler;
  /** What withAttrs has formatted, with the headings of the groups around it. */
  #bound = "";
  #depth = 0;
  /** Groups with no attrs yet, which must not be shown until they have one. */
  #waiting: string[] = [];

  constructor(
    print: (block: string) => void,
    level: log.Leveler = new log.LevelVar(),
  ) {
    this.#print = print;
    this.#level = level;
  }

  enabled(_ctx: Context, level: log.Level): boolean {
    return level >= this.#level.level;
  }

  handle(_ctx: Context, { time, level, message, attrs }: log.LogRecord): void {
    const builtIn = [
      log.attr("level", log.levelName(level)),
      log.attr("msg", message),
    ];
    if (time !== undefined) builtIn.unshift(log.attr("time", new Date(time)));
    // One write for the whole record, so that records never interleave.
    this.#print(
      `${format(builtIn, 0)}${this.#bound}${this.#inWaitingGroups(attrs)}---`,
    );
  }

  withAttrs(attrs: readonly log.Attr[]): log.Handler {
    const text = this.#inWaitingGroups(attrs);
    if (text === "") return this;
    return this.#derive(
      this.#bound + text,
      this.#depth + this.#waiting.length,
      [],
    );
  }

  withGroup(name: string): log.Handler {
    return name === ""
      ? this
      : this.#derive(this.#bound, this.#depth, [...this.#waiting, name]);
  }

  #inWaitingGroups(attrs: readonly log.Attr[]): string {
    return format(
      this.#waiting.reduceRight(
        (inner, name) => [log.group(name, ...inner)],
        attrs,
      ),
      this.#depth,
    );
  }

  /** A child never changes its parent. */
  #derive(bound: string, depth: number, waiting: string[]): log.Handler {
    const child = new IndentHandler(this.#print, this.#level);
    [child.#bound, child.#depth, child.#waiting] = [bound, depth, waiting];
    return child;
  }
}

function format(attrs: readonly log.Attr[], depth: number): string {
  return attrs.map(({ key, value: given }) => {
    const value = log.resolve(given);
    const kind = log.kindOf(value);
    // Quoting keeps a key or a value from forging a line.
    const label = `${"  ".repeat(depth)}${
      /^\w+$/.test(key) ? key : JSON.stringify(key)
    }:`;
    if (kind === "group") {
      const members = format(
        (value as log.Group).attrs,
        key === "" ? depth : depth + 1,
      );
      return key === "" || members === "" ? members : `${label}\n${members}`;
    }
    if (key === "" && (value ?? null) === null) return "";
    return `${label} ${
      JSON.stringify(kind === "time" ? value : String(value))
    }\n`;
  }).join("");
}

if (import.meta.main) {
  const logger = new log.Logger(new IndentHandler(console.log));
  logger.with({ service: "shop" }).withGroup("order").info("paid", {
    id: 7,
    took: log.duration(1500),
  });
}
