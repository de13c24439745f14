// A tour of gostd: sha256sum for a whole directory, on every core.
//
//   deno run --allow-read examples/checksum.ts [dir]
//   bun examples/checksum.ts [dir]
//
// The main thread walks the tree, and maps batches of paths over a pool. Its
// workers run this same file.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import process from "node:process";
import { isMainThread } from "node:worker_threads";
import { context, errors, log, sync } from "../mod.ts";
import { parseOptions, USAGE } from "./checksum_parts/options.ts";
import {
  batchesUnder,
  bytesOf,
  lineFor,
  nameOf,
  type Path,
  unreadable,
} from "./checksum_parts/paths.ts";

/** What a worker makes of a batch. */
interface Report {
  lines: string;
  files: number;
  bytes: number;
  failures: Error[];
  /** Files that it left, so that they hold up no others. */
  large: Path[];
}

const chunk = new Uint8Array(1 << 20);

/** A file's hash and size; or nothing, for a large one that is `inCompany`. */
function hashFile(
  ctx: context.Context,
  path: Path,
  inCompany: boolean,
): [string, number] | undefined {
  const fd = openSync(nameOf(path), "r");
  try {
    const hash = createHash("sha256");
    let size = 0;
    for (let count; (count = readSync(fd, chunk)) > 0; size += count) {
      if (count === chunk.length && inCompany) return undefined;
      if (size > 0) ctx.throwIfDone();
      hash.update(chunk.subarray(0, count));
    }
    return [hash.digest("hex"), size];
  } finally {
    closeSync(fd);
  }
}

const api = sync.expose({
  hash(ctx, paths: Path[]): Report {
    const report: Report = {
      lines: "",
      files: 0,
      bytes: 0,
      failures: [],
      large: [],
    };
    for (const path of paths) {
      try {
        const hashed = hashFile(ctx, path, paths.length > 1);
        if (!hashed) {
          report.large.push(path);
          continue;
        }
        report.lines += lineFor(hashed[0], path);
        report.files++;
        report.bytes += hashed[1];
      } catch (error) {
        ctx.throwIfDone();
        report.failures.push(unreadable(error, path));
      }
    }
    return report;
  },
});

/** Returns the number of files that could not be read. */
async function checksum(
  ctx: context.Context,
  dir: string,
  size?: number,
): Promise<number> {
  const start = performance.now();
  await using pool = new sync.WorkerPool<typeof api>(import.meta.url, { size });
  const totals = { files: 0, bytes: 0, failed: 0 };
  const progress = setInterval(() => log.info("progress", totals), 1000);
  using _ = errors.defer(() => {
    clearInterval(progress);
    const elapsed = log.duration(Math.round(performance.now() - start));
    log.info("summary", totals, { workers: pool.size, elapsed });
  });

  function fail(err: Error): void {
    totals.failed++;
    log.error("cannot hash", err);
  }

  async function hash(ctx: context.Context, paths: Path[]): Promise<void> {
    const report = await pool.run(ctx, "hash", paths);
    log.stdout.write(bytesOf(report.lines));
    totals.files += report.files;
    totals.bytes += report.bytes;
    report.failures.forEach(fail);
    await Promise.all(report.large.map((path) => hash(ctx, [path])));
  }

  const options = { limit: 32 * pool.size, ordered: false };
  for await (const _ of sync.map(ctx, batchesUnder(dir, fail), hash, options));
  return totals.failed;
}

async function main(): Promise<number> {
  const [options, mistake] = errors.attempt(parseOptions);
  if (mistake) {
    console.error("checksum: %s\n\n%s", mistake.message, USAGE);
    return 2;
  }
  if (options.help) {
    console.log(USAGE);
    return 0;
  }
  const Handler = options.json ? log.JsonHandler : log.TextHandler;
  log.setDefault(new log.Logger(new Handler(log.stderr)));

  using interrupt = context.withInterrupt(context.background());
  using ctx = context.withTimeout(interrupt, options.timeout);
  const [failures, err] = await errors.attempt(() =>
    checksum(ctx, options.dir, options.workers)
  );
  if (!err) return failures > 0 ? 1 : 0;
  log.error("stopped", err);
  return interrupt.err() ? 130 : 1;
}

if (isMainThread) process.exitCode = await main();
