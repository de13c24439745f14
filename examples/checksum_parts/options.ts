// The command line of checksum.ts.
import { parseArgs } from "node:util";
import { errorf } from "../../errors/mod.ts";

export const USAGE = `Usage: checksum [options] [dir]
Prints the SHA-256 of every file under dir (default: .), as sha256sum does.

  --workers <n>     how many threads hash (default: one for each core)
  --timeout <time>  give up after this long: 500ms, 30s, 5m, 1h (no unit: ms)
  --json            log as JSON
  --help            show this text`;

export interface Options {
  dir: string;
  workers?: number;
  timeout: number;
  json?: boolean;
  help?: boolean;
}

const UNITS: Record<string, number> = { s: 1e3, m: 6e4, h: 3.6e6 };

function parseTime(text: string): number {
  const time = /^\s*(\d*\.?\d+)\s*(ms|s|m|h|)\s*$/i.exec(text);
  if (!time) throw errorf("--timeout %q is not a time such as 30s", text);
  return +time[1] * (UNITS[time[2].toLowerCase()] ?? 1);
}

function parseWorkers(text: string): number {
  if (/^\s*[1-9]\d{0,2}\s*$/.test(text)) return +text;
  throw errorf("--workers %q is not a number from 1 to 999", text);
}

export function parseOptions(): Options {
  const { values: { workers, timeout, ...flags }, positionals } = parseArgs({
    options: {
      workers: { type: "string" },
      timeout: { type: "string" },
      json: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
    allowPositionals: true,
  });
  if (positionals.length > 1) {
    throw errorf("expected one directory, got %d", positionals.length);
  }
  return {
    ...flags,
    dir: positionals[0] ?? ".",
    timeout: timeout === undefined ? Infinity : parseTime(timeout),
    workers: workers === undefined ? undefined : parseWorkers(workers),
  };
}
