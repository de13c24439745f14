import { wrap } from "../../errors/wrap.ts";
import { checkInteger } from "../../internal/check.ts";
import { builtin } from "../../internal/runtime.ts";
import { fileSystem, type Fs, writeAll } from "./fd.ts";
import type { Sink } from "./sink.ts";

const NEWLINE = 0x0a;

/** Options of {@linkcode fileSink}. */
export interface FileSinkOptions {
  /**
   * Rotates before the file would pass this size: it becomes `path.1`, and older
   * ones move up. Lines are never split. Only one sink may write a rotating file.
   */
  maxBytes?: number;
  /** How many rotated files to keep. All of them by default. */
  maxFiles?: number;
  /** The permissions of a new file, before the umask. `0o644` by default. */
  mode?: number;
}

/** An open log file. Disposing of it closes it. */
export interface FileSink extends Sink, Disposable {
  /** Opens the path anew, after logrotate has moved the file. On failure the old one stays. */
  reopen(): void;
  /** Closes the file. Later writes fail. */
  close(): void;
}

class LogFile implements FileSink {
  readonly #fs: Fs;
  readonly #path: string;
  readonly #options: Required<FileSinkOptions>;
  #fd: number | undefined;
  #size = 0;
  /** Whether a failed write left half a line. */
  #torn = false;

  constructor(fs: Fs, path: string, options: Required<FileSinkOptions>) {
    this.#fs = fs;
    this.#path = path;
    this.#options = options;
    this.reopen();
  }

  reopen(): void {
    let fd;
    try {
      fd = this.#fs.openSync(this.#path, "a", this.#options.mode);
    } catch (error) {
      throw wrap(error, `Cannot open the log file ${this.#path}`);
    }
    this.close();
    this.#fd = fd;
    this.#size = this.#fs.fstatSync(fd).size;
    this.#torn &&= this.#size > 0;
  }

  write(bytes: Uint8Array): void {
    if (this.#fd === undefined) {
      throw new Error(
        `Cannot write to the log file ${this.#path}: it is closed`,
      );
    }
    const { maxBytes } = this.#options;
    try {
      while (this.#size + bytes.length > maxBytes) {
        // The lines that fit; or into an empty file, one that never would.
        const room = maxBytes - this.#size;
        let end = room > 0 ? bytes.lastIndexOf(NEWLINE, room - 1) + 1 : 0;
        if (end === 0 && this.#size === 0) {
          end = bytes.indexOf(NEWLINE) + 1 || bytes.length;
        }
        const fitting = bytes.subarray(0, end);
        bytes = bytes.subarray(end);
        this.#append(fitting);
        if (bytes.length === 0) return;
        this.#rotate();
      }
    } finally {
      // Also when rotating has failed: a file too large is better than lost lines.
      this.#append(bytes);
    }
  }

  #append(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    if (this.#torn) {
      writeAll(this.#fs, this.#fd!, Uint8Array.of(NEWLINE));
      this.#size++;
      this.#torn = false;
    }
    let written = 0;
    writeAll(this.#fs, this.#fd!, bytes, (count) => {
      this.#size += count;
      written += count;
      this.#torn = written < bytes.length && bytes[written - 1] !== NEWLINE;
    });
  }

  #rotate(): void {
    const [fs, path] = [this.#fs, this.#path];
    if (fs.existsSync(path)) {
      let last = 1;
      while (
        last < this.#options.maxFiles && fs.existsSync(`${path}.${last}`)
      ) last++;
      for (; last > 0; last--) {
        fs.renameSync(
          last > 1 ? `${path}.${last - 1}` : path,
          `${path}.${last}`,
        );
      }
    }
    this.reopen();
  }

  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) this.#fs.closeSync(fd);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Appends to the file at `path`, which it opens or creates now. Each write goes
 * straight to the operating system; wrap it in `buffered` for speed. On Deno it
 * needs write permission, and read permission to rotate.
 */
export function fileSink(
  path: string | URL,
  options: FileSinkOptions = {},
): FileSink {
  const { maxBytes = Infinity, maxFiles = Infinity, mode = 0o644 } = options;
  checkInteger(maxBytes, 1, Infinity, "open a log file", "maxBytes");
  checkInteger(maxFiles, 1, Infinity, "open a log file", "maxFiles");
  const fs = fileSystem();
  if (!fs) {
    throw new TypeError(
      "Cannot open a log file: this runtime has no file system; use stdout",
    );
  }
  const name = typeof path === "string"
    ? path
    : builtin<{ fileURLToPath(url: URL): string }>("url")!.fileURLToPath(path);
  return new LogFile(fs, name, { maxBytes, maxFiles, mode });
}
