import { type Checked, collect } from "./args.ts";
import type { Level } from "./level.ts";
import { CallSite, type Source, sources } from "./source.ts";
import type { Attr } from "./value/attr.ts";

/** Reads a record's source without looking it up. */
let siteOf: (record: LogRecord) => CallSite | Source | undefined;

/**
 * One log event. Other handlers may be given the same record, so `clone` it
 * before changing it or keeping it.
 */
export class LogRecord {
  /** Milliseconds since the epoch, or `undefined` for a line without a time. */
  time: number | undefined;
  /** How severe the event is. */
  level: Level;
  /** What happened. */
  message: string;
  /** The call's attrs, in order. Those bound by `with` are the handler's to keep. */
  attrs: Attr[] = [];
  #source: CallSite | Source | undefined;

  static {
    siteOf = (record) =>
      #source in record ? record.#source : (record as LogRecord).source;
  }

  /** Makes a record with no attrs. */
  constructor(
    time: number | undefined,
    level: Level,
    message: string,
    source?: Source,
  ) {
    this.time = time;
    this.level = level;
    this.message = message;
    this.#source = source;
  }

  /**
   * Where the call was made. It is looked up on first use, which has to be before
   * `handle` returns, and costs nothing otherwise.
   */
  get source(): Source | undefined {
    return this.#source instanceof CallSite
      ? this.#source.source()
      : this.#source;
  }

  set source(source: Source | undefined) {
    this.#source = source;
  }

  /** Appends attrs, given as to a log call. */
  add<const A extends readonly unknown[]>(...args: A & Checked<A>): void {
    collect(args, 0, this.attrs);
  }

  /** A copy with its own list of attrs. The values are shared. */
  clone(): LogRecord {
    // The copy may reach a handler with addSource after the call has returned.
    if (sources.wanted) this.source;
    return withOtherAttrs(this, [...this.attrs]);
  }
}

/** A copy of `record` that has `attrs`, and has not looked up its source. */
export function withOtherAttrs(record: LogRecord, attrs: Attr[]): LogRecord {
  const copy = new LogRecord(
    record.time,
    record.level,
    record.message,
    siteOf(record) as Source,
  );
  copy.attrs = attrs;
  return copy;
}

/** Whether a logger made `record` for `handler`, which may then change it. True once at most. */
export function claim(record: LogRecord, handler: object): boolean {
  const site = siteOf(record);
  if (!(site instanceof CallSite) || site.owner !== handler) return false;
  site.owner = undefined;
  return true;
}
