import { builtin } from "./runtime.ts";

interface Files {
  writeSync(fd: number, text: string): number;
}

/**
 * Prints a line on stderr. It goes past the console where it can, since a worker's
 * console needs its parent's event loop, and a captured one leads into the logger.
 */
export function warn(text: string): void {
  const line = `gostd: ${text}`;
  try {
    builtin<Files>("fs")!.writeSync(2, `${line}\n`);
  } catch {
    console.error("%s", line);
  }
}
