// Finding and spelling the paths of checksum.ts.
import { Buffer } from "node:buffer";
import { type Dirent, lstatSync, readdirSync, type Stats } from "node:fs";
import { attempt, wrap } from "../../errors/mod.ts";

/**
 * A path's bytes, one to a character, since a file name need not be UTF-8. Deno
 * cannot open such a name, and reports the file as unreadable.
 */
export type Path = string;

const BATCH = 128;
const NOT_ASCII = /[^\0-\x7f]/;

export function bytesOf(text: string): Buffer {
  return Buffer.from(text, "latin1");
}

/** What to give to node:fs, which is quicker with a string. */
export function nameOf(path: Path): string | Buffer {
  return NOT_ASCII.test(path) ? bytesOf(path) : path;
}

export function unreadable(cause: unknown, path: Path): Error {
  return wrap(cause, `read ${bytesOf(path)}`)!;
}

/** Sorts what is at `path` into files or directories. Like find, it follows no link. */
function sort(
  path: Path,
  kind: Stats | Dirent,
  files: Path[],
  dirs: Path[],
): void {
  if (kind.isFile()) files.push(path);
  else if (kind.isDirectory()) dirs.push(path);
}

/** The regular files at or under `root`, in batches. */
export function* batchesUnder(
  root: string,
  onError: (err: Error) => void,
): Generator<Path[]> {
  const files: Path[] = [];
  const dirs: Path[] = [];

  function look(path: Path): void {
    const [stats, missing] = attempt(() => lstatSync(nameOf(path)));
    if (missing) onError(unreadable(missing, path));
    else sort(path, stats, files, dirs);
  }

  /** A directory's listing says what each entry is, which saves an lstat for each. */
  function list(dir: Path): void {
    const prefix = dir.endsWith("/") ? dir : `${dir}/`;
    const entries = readdirSync(nameOf(dir), { withFileTypes: true });
    if (entries.some(({ name }) => NOT_ASCII.test(name))) {
      for (const name of readdirSync(nameOf(dir), "buffer")) {
        look(prefix + Buffer.from(name).toString("latin1"));
      }
    } else {
      for (const entry of entries) {
        sort(prefix + entry.name, entry, files, dirs);
      }
    }
  }

  look(Buffer.from(root).toString("latin1"));
  for (let dir, listed = 1; (dir = dirs.pop()) !== undefined; listed++) {
    try {
      list(dir);
    } catch (denied) {
      onError(unreadable(denied, dir));
    }
    while (files.length >= BATCH) yield files.splice(-BATCH);
    // Even an empty batch lets the caller see a deadline or Ctrl-C.
    if (listed % BATCH === 0) yield files.splice(0);
  }
  yield files;
}

/** The line that sha256sum prints. */
export function lineFor(sum: string, path: Path): string {
  if (!/[\\\n\r]/.test(path)) return `${sum}  ${path}\n`;
  const name = path.replaceAll("\\", "\\\\").replaceAll("\n", "\\n").replaceAll(
    "\r",
    "\\r",
  );
  return `\\${sum}  ${name}\n`;
}
