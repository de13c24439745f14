import { captureStack, outsideFrames } from "../../internal/call_site.ts";
import { state, type Tracker } from "../../internal/global_state.ts";
import { type StallWatch, watchForStall } from "./stall.ts";

/** A wait that is blocked, or a context that has not ended. */
export interface Pending {
  /** The operation, such as `Chan.recv`, `select` or `withTimeout`. */
  kind: string;
  /** Milliseconds since it began. */
  age: number;
  /** The `file:line` of the call that began it. */
  site: string;
  /** That call and its callers, one to a line. */
  stack: string;
}

interface Entry {
  kind: string;
  isContext: boolean;
  serial: number;
  since: number;
  stack: string;
}

/** Shared by copies of the package, so nothing in it is `#private`. */
export class Registry implements Tracker {
  entries: Map<object, Entry> = new Map();
  serial = 0;
  users = 0;
  reported = 0;
  stall: StallWatch = watchForStall(() => this.report());

  begin(subject: object, kind: string, isContext = false): void {
    this.entries.set(subject, {
      kind,
      isContext,
      serial: ++this.serial,
      since: performance.now(),
      stack: captureStack(24, this.begin),
    });
    if (!isContext) this.stall.poke();
  }

  end(subject: object): void {
    this.entries.delete(subject);
  }

  /** Prints the blocked waits, unless they have all been printed before. */
  report(): void {
    if (this.list(false, this.reported).length === 0) return;
    this.reported = this.serial;
    const heading = "gostd: deadlock: nothing is left to finish these waits";
    console.error("%s", `${heading}\n${format(this.list(false))}`);
  }

  /** The waits or contexts begun after number `serial`, oldest first. */
  list(isContext: boolean, serial = 0): Pending[] {
    const now = performance.now();
    return [...this.entries.values()]
      .filter((entry) => entry.isContext === isContext && entry.serial > serial)
      .map(({ kind, since, stack }) => {
        const sites = outsideFrames(stack).map((f) => `${f.file}:${f.line}`);
        const site = sites[0] ?? "an unknown place";
        return { kind, age: now - since, site, stack: sites.join("\n") };
      });
  }
}

export function format(list: Pending[]): string {
  return list
    .map(({ kind, age, site }) =>
      `  ${kind}, for ${Math.round(age)} ms, at ${site}`
    )
    .join("\n");
}

export function registry(): Registry | undefined {
  return state.tracker as Registry | undefined;
}

/**
 * Records the waits and contexts begun from now on, until every result of
 * `enable` has been disposed of. If the program runs out of work while waits
 * are blocked, they are printed on stderr.
 */
export function enable(): Disposable {
  const own = (state.tracker ??= new Registry()) as Registry;
  own.users++;
  let disposed = false;
  return {
    [Symbol.dispose](): void {
      if (disposed) return;
      disposed = true;
      if (--own.users > 0) return;
      own.stall.stop();
      state.tracker = undefined;
    },
  };
}

/** The blocked waits, oldest first. None while debugging is off. */
export function waits(): Pending[] {
  return registry()?.list(false) ?? [];
}

/** The cancellable contexts that have not ended, oldest first. */
export function contexts(): Pending[] {
  return registry()?.list(true) ?? [];
}

/** {@linkcode waits} as text, one to a line. */
export function dump(): string {
  return format(waits());
}
