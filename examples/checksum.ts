// A tour of gostd: sha256sum for a whole directory, on every core.
//
//   deno run --allow-read examples/checksum.ts [dir]
//   bun examples/checksum.ts [dir]
//
// The main thread walks the tree and feeds paths into a shared channel. Workers,
// which run this same file, hash them and send the results down another.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { lstat, readdir } from "node:fs/promises";
import process from "node:process";
import { parseArgs } from "node:util";
import { isMainThread } from "node:worker_threads";
import { chan, context, errors, log, sync } from "../mod.ts";

const USAGE = `Usage: checksum [options] [dir]
Prints the SHA-256 of every file under dir (default: .), as sha256sum does.

  --workers <n>     how many threads hash (default: one for each core)
  --timeout <time>  give up after this long: 500ms, 30s, 5m, 1h (no unit: ms)
  --json            log as JSON
  --help            show this text`;

/**
 * A path's bytes, one to a character, since a file name need not be UTF-8. Deno
 * cannot open such a name, and reports the file as unreadable.
 */
type Path = string;
type Result = { path: Path; sum: string; size: number } | { err: Error };

function bytesOf(text: string): Buffer {
  return Buffer.from(text, "latin1");
}

function failed(cause: unknown, path: Path): Result {
  return { err: errors.wrap(cause, `read ${bytesOf(path)}`) };
}

function hashFile(ctx: context.Context, path: Path, chunk: Uint8Array): Result {
  const fd = openSync(bytesOf(path), "r");
  using _ = errors.defer(() => closeSync(fd));
  const hash = createHash("sha256");
  let size = 0;
  for (let count; (count = readSync(fd, chunk)) > 0; size += count) {
    ctx.throwIfDone();
    hash.update(chunk.subarray(0, count));
  }
  return { path, sum: hash.digest("hex"), size };
}

const api = sync.expose({
  hash(
    ctx: context.Context,
    paths: chan.SharedChan<Path>,
    results: chan.SharedChan<Result>,
  ): void {
    const chunk = new Uint8Array(1 << 18);
    for (const path of paths.valuesSync(ctx)) {
      const [result, err] = errors.attempt(() => hashFile(ctx, path, chunk));
      results.sendSync(result ?? failed(err, path), ctx);
    }
  },
});

/** Sends every regular file at or under `path`. Like find, it follows no link. */
async function walk(
  ctx: context.Context,
  path: Path,
  paths: chan.Sender<Path>,
  results: chan.Sender<Result>,
): Promise<void> {
  ctx.throwIfDone();
  const [stats, err] = await errors.attempt(() => lstat(bytesOf(path)));
  if (err) return results.send(failed(err, path), ctx);
  if (stats.isFile()) return paths.send(path, ctx);
  if (!stats.isDirectory()) return;
  const [names, denied] = await errors.attempt(() =>
    readdir(bytesOf(path), "buffer")
  );
  if (denied) return results.send(failed(denied, path), ctx);
  const prefix = path.endsWith("/") ? path : `${path}/`;
  for (const name of names) {
    await walk(
      ctx,
      prefix + Buffer.from(name).toString("latin1"),
      paths,
      results,
    );
  }
}

function print(sum: string, path: Path): void {
  const name = path.replaceAll("\\", "\\\\").replaceAll("\n", "\\n").replaceAll(
    "\r",
    "\\r",
  );
  log.stdout.write(bytesOf(`${name === path ? "" : "\\"}${sum}  ${name}\n`));
}

/** Returns the number of files that could not be read. */
async function checksum(
  parent: context.Context,
  dir: string,
  size?: number,
): Promise<number> {
  await using pool = new sync.WorkerPool<typeof api>(import.meta.url, { size });
  const paths = new chan.SharedChan<Path>(256);
  const results = new chan.SharedChan<Result>(256);
  const totals = { files: 0, bytes: 0, failed: 0 };
  const start = performance.now();

  const group = new sync.ErrGroup(parent);
  group.go(async (ctx) => {
    await walk(ctx, Buffer.from(dir).toString("latin1"), paths, results);
    paths.close();
  });
  group.go(async (ctx) => {
    const worker = (ctx: context.Context) =>
      pool.run(ctx, "hash", paths, results);
    await sync.gather(ctx, Array(pool.size).fill(worker));
    results.close();
  });
  group.go(async (ctx) => {
    using ticker = new chan.Ticker(1000);
    while (true) {
      const got = await chan.select(
        { result: results, tick: ticker.chan },
        ctx,
      );
      if (got.case === "tick") {
        log.info("progress", totals);
      } else if (!got.ok) {
        return;
      } else if ("err" in got.value) {
        totals.failed++;
        log.error("cannot hash", got.value.err);
      } else {
        totals.files++;
        totals.bytes += got.value.size;
        print(got.value.sum, got.value.path);
      }
    }
  });

  using _ = errors.defer(() => {
    const elapsed = log.duration(Math.round(performance.now() - start));
    log.info("summary", totals, { workers: pool.size, elapsed });
  });
  await group.wait();
  return totals.failed;
}

function parseOptions(): {
  dir: string;
  workers?: number;
  timeout: number;
  json?: boolean;
  help?: boolean;
} {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const { values: { workers, timeout, ...flags }, positionals } = parseArgs({
    options: {
      workers: text,
      timeout: text,
      json: flag,
      help: { ...flag, short: "h" },
    },
    allowPositionals: true,
  });
  const time = /^\s*(\d*\.?\d+)\s*(ms|s|m|h|)\s*$/i.exec(timeout ?? "");
  if (positionals.length > 1) {
    throw errors.errorf("expected one directory, got %d", positionals.length);
  }
  if (timeout !== undefined && !time) {
    throw errors.errorf("--timeout %q is not a time such as 30s", timeout);
  }
  if (workers !== undefined && !/^\s*[1-9]\d{0,2}\s*$/.test(workers)) {
    throw errors.errorf("--workers %q is not a number from 1 to 999", workers);
  }
  const unit = { s: 1e3, m: 6e4, h: 3.6e6 }[time?.[2].toLowerCase() ?? ""] ?? 1;
  const dir = positionals[0] ?? ".";
  return {
    ...flags,
    dir,
    workers: workers ? +workers : undefined,
    timeout: time ? +time[1] * unit : Infinity,
  };
}

async function main(): Promise<number> {
  const [options, mistake] = errors.attempt(parseOptions);
  if (mistake) {
    return console.error("checksum: %s\n\n%s", mistake.message, USAGE), 2;
  }
  if (options.help) return console.log(USAGE), 0;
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
