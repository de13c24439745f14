import { outsideFrames } from "../call_site.ts";

/** Where a call came from. Most are never read, so the stack is parsed on demand. */
export class Site {
  #holder: Error;
  #lines: string[] | undefined;

  constructor() {
    const saved = Reflect.get(Error, "stackTraceLimit");
    Reflect.set(Error, "stackTraceLimit", 24);
    this.#holder = new Error();
    Reflect.set(Error, "stackTraceLimit", saved);
  }

  /** The `file:line` of the call into the package and of its callers. */
  get lines(): string[] {
    return this.#lines ??= outsideFrames(String(this.#holder.stack))
      .map(({ file, line }) => `${file}:${line}`);
  }
}

/** The first of `sites` that has a line outside the package. */
export function placeOf(...sites: (Site | undefined)[]): string {
  return sites.find((site) => site?.lines.length)?.lines[0] ??
    "an unknown place";
}
